// A purge removes erased and expired rows: first from raw files, by workers, and then from the tables.
import type { WrittenFile } from '../raw/parquet/file-series.js';
import type { Column } from '../schema/table-shape.js';
import { asJson, type ControlDatabase, inTransaction } from './database.js';
import type { Expiry, Purge } from './generated/client.js';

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

export function readPurges({ prisma }: ControlDatabase): Promise<Purge[]> {
  return prisma.purge.findMany({ orderBy: { tableId: 'asc' } });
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
  { prisma }: ControlDatabase,
  { tableId, key, rows, bytes }: PurgedFile,
): Promise<void> {
  for (const part of await prisma.snapshotPart.findMany({ where: { tableId } })) {
    const files = (part.files as unknown as WrittenFile[])
      .map((file) => (file.key === key ? { key, rows, bytes } : file))
      .filter((file) => file.rows > 0);
    await prisma.snapshotPart.update({ where: { id: part.id }, data: { files: asJson(files) } });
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
    const { prisma } = transaction;
    const part = { id: `${runId}:${key}`, runId, tableId, job: 'purge', work: {}, result: {} };
    await prisma.part.createMany({ data: [part], skipDuplicates: true });
    if (deliveryId === null) return updateSnapshotPart(transaction, file);
    if (rows > 0) {
      await prisma.rawFile.updateMany({ where: { key }, data: { rows, bytes, oldest, newest } });
      return;
    }
    await prisma.rawFile.deleteMany({ where: { key } });
    await prisma.delivery.deleteMany({
      where: { id: BigInt(deliveryId), files: { none: {} }, mode: { notIn: ['replace', 'sync'] } },
    });
  });
}

export async function readExpiries({ prisma }: ControlDatabase): Promise<Map<string, Expiry>> {
  return new Map((await prisma.expiry.findMany()).map((expiry) => [expiry.tableId, expiry]));
}

export async function confirmKeep(
  { prisma }: ControlDatabase,
  tableId: string,
  confirmedKeep: string,
): Promise<void> {
  await prisma.expiry.upsert({
    where: { tableId },
    create: { tableId, confirmedKeep },
    update: { confirmedKeep },
  });
}

/** From here on the rows before that time stay out, and the next run removes those that are in. */
export function orderExpiry(
  control: ControlDatabase,
  tableId: string,
  before: Date,
): Promise<void> {
  return inTransaction(control, async (transaction) => {
    await transaction.prisma.expiry.update({ where: { tableId }, data: { before } });
    await orderPurges(transaction, [tableId], false);
  });
}

/** Call it in a transaction. */
export async function orderRemasking(transaction: ControlDatabase, tableId: string): Promise<void> {
  await orderPurges(transaction, [tableId], true);
  await transaction.prisma.purge.update({ where: { tableId }, data: { remasks: true } });
}
