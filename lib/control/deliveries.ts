import type { BookmarkMoves } from '../connectors/shared/bookmarks.js';
import type { Load, PendingDelivery } from '../plan/inputs.js';
import { RAW_FORMAT, type WrittenFile } from '../raw/parquet/file-series.js';
import type { Column, DeliveryMode } from '../schema/table-shape.js';
import type { TableBookmarks } from './bookmarks.js';
import type { ControlDatabase } from './database.js';
import type { Prisma } from './generated/client.js';
import { recordClaims } from './landed-files.js';
import { inSqlTransaction, type SqlControl } from './sql.js';

export interface NewDelivery {
  tableId: string;
  sourceTable?: string;
  mode: DeliveryMode;
  columns: Column[];
  files: WrittenFile[];
  misfits: number;
  /** For what comes from a log: when the source committed the first of its changes. */
  committedAt?: Date;
}

/** What else a commit does, in its transaction. */
export type Alongside = (transaction: SqlControl) => Promise<void>;

export async function addDelivery({ sql }: SqlControl, delivery: NewDelivery): Promise<bigint> {
  const { tableId, sourceTable = null, mode, columns, files, misfits } = delivery;
  const [{ id }] = await sql<[{ id: bigint }]>`
    WITH delivery AS (
      INSERT INTO deliveries ("tableId", "sourceTable", mode, columns, format, misfits, "committedAt")
      VALUES (${tableId}, ${sourceTable}, ${mode}, ${JSON.stringify(columns)}::jsonb, ${RAW_FORMAT},
        ${misfits}, ${delivery.committedAt ?? new Date()})
      RETURNING id
    ), files AS (
      INSERT INTO raw_files ("deliveryId", key, rows, bytes, oldest, newest)
      SELECT id, file.* FROM delivery, jsonb_to_recordset(${JSON.stringify(files)}::jsonb)
        AS file (key text, rows bigint, bytes bigint, oldest float8, newest float8)
    )
    SELECT id FROM delivery`;
  return id;
}

/** Registers files and moves the bookmarks that they cover: both, or neither. */
export async function commitDeliveries(
  control: SqlControl,
  bookmarks: TableBookmarks,
  moves: BookmarkMoves,
  deliveries: NewDelivery[],
  alongside?: Alongside,
): Promise<void> {
  await inSqlTransaction(control, async (transaction) => {
    await bookmarks.move(transaction, moves);
    await alongside?.(transaction);
    const ids: bigint[] = [];
    for (const delivery of deliveries) ids.push(await addDelivery(transaction, delivery));
    await recordClaims(transaction, moves.claims, ids);
  });
}

/** In the order to apply them. Deliveries without a load get `next`, or are left out. */
async function readDeliveries(
  control: ControlDatabase,
  where: Prisma.DeliveryWhereInput,
  locate: (key: string) => string,
  next?: Load,
): Promise<PendingDelivery[]> {
  const deliveries = await control.prisma.delivery.findMany({
    where,
    orderBy: [{ loadId: { sort: 'asc', nulls: 'last' } }, { id: 'asc' }],
    include: { files: true },
  });
  const first = deliveries[0]?.loadId;
  const loads = first ? await control.prisma.load.findMany({ where: { id: { gte: first } } }) : [];
  const loadsById = new Map<string | null, Load>(loads.map((load) => [load.id, load]));

  return deliveries.flatMap(({ id, tableId, loadId, committedAt, files, ...delivery }) => {
    const load = loadsById.get(loadId) ?? next;
    if (load === undefined) return [];

    const mode = delivery.mode as DeliveryMode;
    const columns = delivery.columns as unknown as Column[];
    const inOrder = files.toSorted((one, other) => (one.key < other.key ? -1 : 1));
    const paths = inOrder.map(({ key }) => locate(key));
    const sizes = inOrder.map(({ rows, bytes }) => ({ rows: Number(rows), bytes: Number(bytes) }));
    return [{ id, tableId, load, mode, columns, committedAt, paths, sizes }];
  });
}

export function waitingDeliveries(
  control: ControlDatabase,
  locate: (key: string) => string,
  next?: Load,
): Promise<PendingDelivery[]> {
  return readDeliveries(control, { appliedAt: null }, locate, next);
}

export function appliedDeliveries(
  control: ControlDatabase,
  tableId: string,
  locate: (key: string) => string,
): Promise<PendingDelivery[]> {
  return readDeliveries(control, { tableId, appliedAt: { not: null } }, locate);
}

/** Until its deliveries are applied, a table is not what its bookmarks say. */
export async function hasUnapplied({ prisma }: ControlDatabase, tableId: string): Promise<boolean> {
  const OR = [{ tableId }, { sourceTable: tableId }];
  return (await prisma.delivery.count({ where: { appliedAt: null, OR } })) > 0;
}

export async function rowsDeliveredSince(
  { prisma }: ControlDatabase,
  tableId: string,
  since: Date,
): Promise<number> {
  const delivery = { tableId, committedAt: { gte: since } };
  const { _sum } = await prisma.rawFile.aggregate({ where: { delivery }, _sum: { rows: true } });
  return Number(_sum.rows ?? 0);
}

/** The modes of what was applied to these tables since a time, each with when its load was made. */
export function modesAppliedSince(
  { sql }: ControlDatabase,
  tableIds: string[],
  since: Date,
): Promise<{ mode: DeliveryMode; loadedAt: Date }[]> {
  return sql`
    SELECT DISTINCT mode, "loadedAt" FROM deliveries JOIN loads ON loads.id = "loadId"
    WHERE "tableId" = ANY (${tableIds}::text[]) AND "appliedAt" > ${since}`;
}
