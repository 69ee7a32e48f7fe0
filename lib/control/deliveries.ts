import type { BookmarkMoves } from '../connectors/shared/bookmarks.js';
import type { Load, PendingDelivery } from '../plan/inputs.js';
import { RAW_FORMAT, type WrittenFile } from '../raw/parquet/file-series.js';
import type { Column, DeliveryMode } from '../schema/table-shape.js';
import type { TableBookmarks } from './bookmarks.js';
import { type ControlDatabase, inTransaction } from './database.js';
import { recordClaims } from './landed-files.js';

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
export type Alongside = (transaction: ControlDatabase) => Promise<void>;

export async function addDelivery(
  { sql }: ControlDatabase,
  delivery: NewDelivery,
): Promise<bigint> {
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
  control: ControlDatabase,
  bookmarks: TableBookmarks,
  moves: BookmarkMoves,
  deliveries: NewDelivery[],
  alongside?: Alongside,
): Promise<void> {
  await inTransaction(control, async (transaction) => {
    await bookmarks.move(transaction, moves);
    await alongside?.(transaction);
    const ids: bigint[] = [];
    for (const delivery of deliveries) ids.push(await addDelivery(transaction, delivery));
    await recordClaims(transaction, moves.claims, ids);
  });
}

type DeliveryRow = Omit<PendingDelivery, 'load' | 'paths' | 'sizes'> & {
  loadId: string | null;
  loadedAt: Date | null;
  files: WrittenFile[];
};

/** In the order to apply them. Deliveries without a load get `next`, or are left out. */
async function readDeliveries(
  { sql }: ControlDatabase,
  { isApplied, tableId }: { isApplied: boolean; tableId?: string },
  locate: (key: string) => string,
  next?: Load,
): Promise<PendingDelivery[]> {
  const deliveries = await sql<DeliveryRow[]>`
    SELECT d.id, "tableId", mode, columns, "committedAt", "loadId", "loadedAt", (
        SELECT coalesce(json_agg(file ORDER BY key COLLATE "C"), '[]')
        FROM raw_files file WHERE "deliveryId" = d.id
      ) AS files
    FROM deliveries d LEFT JOIN loads ON loads.id = "loadId"
    WHERE (${isApplied} AND "appliedAt" IS NOT NULL OR ${!isApplied} AND "appliedAt" IS NULL)
      AND (${tableId === undefined} OR "tableId" = ${tableId})
    ORDER BY "loadId" NULLS LAST, d.id`;

  return deliveries.flatMap(({ loadId, loadedAt, files, ...delivery }) => {
    const load = loadId !== null && loadedAt !== null ? { id: loadId, loadedAt } : next;
    if (load === undefined) return [];

    const paths = files.map(({ key }) => locate(key));
    const sizes = files.map(({ rows, bytes }) => ({ rows, bytes }));
    return [{ ...delivery, load, paths, sizes }];
  });
}

export function waitingDeliveries(
  control: ControlDatabase,
  locate: (key: string) => string,
  next?: Load,
): Promise<PendingDelivery[]> {
  return readDeliveries(control, { isApplied: false }, locate, next);
}

export function appliedDeliveries(
  control: ControlDatabase,
  tableId: string,
  locate: (key: string) => string,
): Promise<PendingDelivery[]> {
  return readDeliveries(control, { isApplied: true, tableId }, locate);
}

/** Until its deliveries are applied, a table is not what its bookmarks say. */
export async function hasUnapplied({ sql }: ControlDatabase, tableId: string): Promise<boolean> {
  const waiting = await sql`
    SELECT FROM deliveries
    WHERE "appliedAt" IS NULL AND ${tableId} IN ("tableId", "sourceTable") LIMIT 1`;
  return waiting.length > 0;
}

export async function rowsDeliveredSince(
  { sql }: ControlDatabase,
  tableId: string,
  since: Date,
): Promise<number> {
  const [{ rows }] = await sql<[{ rows: number }]>`
    SELECT coalesce(sum(rows), 0)::float8 AS rows
    FROM raw_files JOIN deliveries ON id = "deliveryId"
    WHERE "tableId" = ${tableId} AND "committedAt" >= ${since}`;
  return rows;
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
