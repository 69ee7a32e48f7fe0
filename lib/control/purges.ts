// A purge removes erased and expired rows: first from raw files, by workers, and then from the tables.
import type { WrittenFile } from '../raw/parquet/file-series.js';
import type { Column } from '../schema/table-shape.js';
import { type ControlDatabase, inTransaction } from './database.js';
import type { Expiry, Purge } from './generated/client.js';
import { addClosedPart } from './parts.js';

export type { Expiry, Purge };

export interface PurgedFile extends WrittenFile {
  /** The table whose rows it has, which for dead letters is not the one that is purged. */
  tableId: string;
  columns: Column[];
  /** Null for a part of a snapshot that is not published yet. */
  deliveryId: string | null;
  committedAt: number;
  oldest: number | null;
  newest: number | null;
}

export async function orderPurges(
  { sql }: ControlDatabase,
  tableIds: string[],
  isErasure: boolean,
): Promise<void> {
  await sql`
    INSERT INTO purges ("tableId", "isErasure") SELECT unnest(${tableIds}::text[]), ${isErasure}
    ON CONFLICT ("tableId") DO UPDATE
    SET "isErasure" = purges."isErasure" OR excluded."isErasure", "orderedAt" = now()`;
}

export function readPurges({ sql }: ControlDatabase): Promise<Purge[]> {
  return sql`SELECT * FROM purges ORDER BY "tableId"`;
}

/** A run's workers may not have known of a purge that was ordered after it began. */
export function purgesOfRun({ sql }: ControlDatabase, runId: string): Promise<Purge[]> {
  return sql`
    SELECT purges.* FROM purges JOIN runs ON runs.id = ${runId}
    WHERE "orderedAt" < "startedAt" AND task->>'kind' IN ('load', 'purge') ORDER BY "tableId"`;
}

export async function closePurges(
  control: ControlDatabase,
  runId: string,
  tableIds: string[],
): Promise<void> {
  await control.sql`
    DELETE FROM purges USING runs
    WHERE runs.id = ${runId} AND "orderedAt" < "startedAt" AND "tableId" = ANY (${tableIds}::text[])`;
}

/** The table's raw files and those of its dead letters, but for those that the run has done. */
export function filesToPurge(
  { sql }: ControlDatabase,
  runId: string,
  tableId: string,
): Promise<PurgedFile[]> {
  return sql`
    SELECT * FROM (
      SELECT key, rows::float8, bytes::float8, "tableId", columns, d.id::text AS "deliveryId",
        extract(epoch FROM "committedAt")::float8 * 1000 AS "committedAt", oldest, newest
      FROM raw_files JOIN deliveries d ON d.id = "deliveryId"
      WHERE ${tableId} IN ("tableId", "sourceTable")
      UNION ALL
      SELECT key, rows, bytes, "tableId", columns, NULL, 0, NULL, NULL
      FROM snapshot_parts, jsonb_to_recordset(files) AS file (key text, rows float8, bytes float8)
      WHERE "tableId" = ${tableId}
    ) files
    WHERE NOT EXISTS (SELECT FROM parts WHERE id = ${runId} || ':' || key) ORDER BY key`;
}

async function updateSnapshotPart(
  { sql }: ControlDatabase,
  { tableId, key, rows, bytes }: PurgedFile,
): Promise<void> {
  const parts = await sql<{ id: bigint; files: WrittenFile[] }[]>`
    SELECT id, files FROM snapshot_parts WHERE "tableId" = ${tableId}`;
  for (const part of parts) {
    const files = part.files
      .map((file) => (file.key === key ? { key, rows, bytes } : file))
      .filter((file) => file.rows > 0);
    await sql`UPDATE snapshot_parts SET files = ${JSON.stringify(files)}::jsonb WHERE id = ${part.id}`;
  }
}

/** Records what is left of a file. One without rows is forgotten, and so is a delivery without files. */
export function recordPurged(
  control: ControlDatabase,
  { runId, tableId }: { runId: string; tableId: string },
  file: PurgedFile,
): Promise<void> {
  const { key, rows, bytes, oldest, newest, deliveryId } = file;
  return inTransaction(control, async (transaction) => {
    const { sql } = transaction;
    await addClosedPart(transaction, { runId, tableId, job: 'purge' }, { id: `${runId}:${key}` });
    if (deliveryId === null) return updateSnapshotPart(transaction, file);
    if (rows > 0) {
      await sql`
        UPDATE raw_files SET rows = ${rows}, bytes = ${bytes}, oldest = ${oldest}, newest = ${newest}
        WHERE key = ${key}`;
      return;
    }
    await sql`DELETE FROM raw_files WHERE key = ${key}`;
    await sql`
      DELETE FROM deliveries
      WHERE id = ${deliveryId} AND mode NOT IN ('replace', 'sync')
        AND NOT EXISTS (SELECT FROM raw_files WHERE "deliveryId" = id)`;
  });
}

export async function readExpiries({ sql }: ControlDatabase): Promise<Map<string, Expiry>> {
  const expiries = await sql<Expiry[]>`SELECT * FROM expiries`;
  return new Map(expiries.map((expiry) => [expiry.tableId, expiry]));
}

export async function confirmKeep(
  { sql }: ControlDatabase,
  tableId: string,
  confirmedKeep: string,
): Promise<void> {
  await sql`
    INSERT INTO expiries ("tableId", "confirmedKeep") VALUES (${tableId}, ${confirmedKeep})
    ON CONFLICT ("tableId") DO UPDATE SET "confirmedKeep" = excluded."confirmedKeep"`;
}

/** From here on the rows before that time stay out, and the next run removes those that are in. */
export function orderExpiry(
  control: ControlDatabase,
  tableId: string,
  before: Date,
): Promise<void> {
  return inTransaction(control, async (transaction) => {
    await transaction.sql`UPDATE expiries SET before = ${before} WHERE "tableId" = ${tableId}`;
    await orderPurges(transaction, [tableId], false);
  });
}

/** Call it in a transaction. */
export async function orderRemasking(transaction: ControlDatabase, tableId: string): Promise<void> {
  await orderPurges(transaction, [tableId], true);
  await transaction.sql`UPDATE purges SET remasks = true WHERE "tableId" = ${tableId}`;
}
