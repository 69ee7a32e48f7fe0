import type { Json } from '../../json.js';
import type { PlanRequest, TablePlan } from '../shared/copying.js';
import { planSnapshot, type SnapshotWork } from '../shared/snapshot.js';
import { cursorOf } from './append/cursor.js';
import { type AppendWork, planAppend } from './append/plan.js';
import { fits, type Position, POSITION_CURSOR } from './append/position.js';
import type { PostgresSourceConfig } from './config.js';
import type { Connection } from './connection.js';
import { rangeField } from './key-ranges.js';
import { beginSnapshot, LARGE_BYTES } from './ranged-snapshot.js';
import {
  checksumIn,
  isReadInRanges,
  isSmallAndUnchanged,
  planWhole,
  SNAPSHOT_CURSOR,
} from './snapshot.js';
import { readStatistics } from './statistics.js';
import { fitToShape, type SourceTable } from './table.js';

/** Rows past a cursor, a range of a snapshot, or with neither the whole table at once. */
export type TableWork = { relation: string; append?: AppendWork } & (SnapshotWork | object);

/** In any doubt a worker looks, and reports what is wrong. Only workers keep to a rate. */
async function isUnchanged(
  connection: Connection,
  { limits }: PostgresSourceConfig,
  table: SourceTable,
  cursors: Map<string, Json>,
): Promise<boolean> {
  const { relation } = table;
  const hasOwnSize = relation.kind === 'table' && !relation.hasChildren;
  const checksum = checksumIn(cursors);
  if (!hasOwnSize || limits?.perSecond !== undefined || checksum === undefined) return false;

  return connection
    .read(relation.sql, (session) => isSmallAndUnchanged(session, table, checksum))
    .catch(() => false);
}

export async function planTable(
  connection: Connection,
  source: PostgresSourceConfig,
  described: SourceTable,
  request: PlanRequest,
): Promise<TablePlan> {
  const { shape, bookmarks, workers } = request;
  const table = fitToShape(described, shape) ?? described;
  const { config, relation } = table;
  const planByCursor = (): Promise<TablePlan> =>
    connection.read(shape.id, (session) => planAppend(session, described, request));
  if (config.load === 'append') return planByCursor();

  const cursors = await bookmarks.cursors([POSITION_CURSOR, SNAPSHOT_CURSOR]);
  const position = cursors.get(POSITION_CURSOR) as Position | undefined;
  const hasCursor = config.cursor !== undefined;
  if (hasCursor && position && fits(position, table, cursorOf(table))) return planByCursor();

  if (!hasCursor && !isReadInRanges(cursors)) {
    if (await isUnchanged(connection, source, table, cursors)) return planWhole(table, true);
    const isLarge =
      rangeField(table) &&
      (await connection.read(shape.id, (session) => readStatistics(session, relation))).bytes >
        LARGE_BYTES;
    if (!isLarge) return planWhole(table, false);
  }

  const plan = await planSnapshot(request, () =>
    connection.read(shape.id, (session) => beginSnapshot(session, table, workers)),
  );
  const batches = plan.batches.map(({ work, units }) => ({
    work: { ...(work as SnapshotWork), relation: relation.name },
    units,
  }));
  return { ...plan, batches };
}
