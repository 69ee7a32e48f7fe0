import {
  contentCursor,
  type FileClaim,
  landingCursor,
  LATEST_CURSOR,
} from '../connectors/shared/landing.js';
import type { ControlDatabase } from './database.js';
import type { LandedFile as LandedFileRow } from './generated/client.js';
import type { SqlControl } from './sql.js';

export type LandedFile = LandedFileRow;

export async function recordClaims(
  { sql }: SqlControl,
  claims: FileClaim[] | undefined,
  deliveryIds: bigint[],
): Promise<void> {
  if (!claims?.length) return;
  await sql`
    INSERT INTO landed_files ("tableId", key, name, bytes, "modifiedAt", "arrivedAt", sha256,
      "contentHash", outcome, note, "holdsErased", "deliveryIds")
    SELECT "tableId", key, name, bytes, "modifiedAt", "arrivedAt", sha256,
      "contentHash", outcome, note, coalesce("holdsErased", false), ${deliveryIds}::bigint[]
    FROM jsonb_populate_recordset(NULL::landed_files, ${JSON.stringify(claims)}::jsonb)`;
}

/** The files that these loads took, in the order in which they took them. */
export async function filesOfLoads(
  control: ControlDatabase,
  loadIds: string[],
): Promise<LandedFile[]> {
  const deliveries = await control.prisma.delivery.findMany({
    where: { loadId: { in: loadIds } },
    select: { id: true },
  });
  const deliveryIds = { hasSome: deliveries.map(({ id }) => id) };
  return control.prisma.landedFile.findMany({
    where: { OR: [{ loadId: { in: loadIds } }, { archivedAt: null, deliveryIds }] },
    orderBy: { id: 'asc' },
  });
}

/**
 * A page of the claimed files that are still in the landing area, and whose rows are applied. If
 * the same bytes were dropped again in the same place, the first claim needs them for its copy.
 */
export function filesToArchive(
  { sql }: ControlDatabase,
  after: bigint,
  take: number,
): Promise<LandedFile[]> {
  return sql`
    SELECT * FROM (
      SELECT DISTINCT ON (key, sha256) * FROM landed_files
      WHERE "archivedAt" IS NULL AND "returnedAt" IS NULL ORDER BY key, sha256, id
    ) file
    WHERE id > ${after} AND NOT EXISTS (
      SELECT FROM deliveries WHERE id = ANY (file."deliveryIds") AND "appliedAt" IS NULL)
    ORDER BY id LIMIT ${take}`;
}

/** By file, its key in the archive if it has got there. */
export async function recordArchived(
  { sql }: ControlDatabase,
  archived: Map<LandedFile, string | undefined>,
): Promise<void> {
  const rows = [...archived].map(([{ id, key, bytes, modifiedAt }, archiveKey]) => ({
    id: String(id),
    archiveKey,
    cursor: landingCursor(key),
    mark: { bytes: Number(bytes), modifiedAt: modifiedAt.getTime() },
  }));
  // The cursor may by now be that of a newer file with the same name.
  await sql`
    WITH recorded AS (
      UPDATE landed_files file
      SET "archiveKey" = given."archiveKey", "archivedAt" = ${new Date()}, "loadId" = coalesce(
        (SELECT min("loadId") FROM deliveries WHERE id = ANY (file."deliveryIds")), "loadId")
      FROM jsonb_to_recordset(${JSON.stringify(rows)}::jsonb)
        AS given (id bigint, "archiveKey" text, cursor text, mark jsonb)
      WHERE file.id = given.id
      RETURNING file."tableId", given.cursor, given.mark
    )
    DELETE FROM cursors USING recorded
    WHERE cursors."tableId" = recorded."tableId" AND name = recorded.cursor AND value = mark`;
}

/** Call it in a transaction. `key` is where the file is back in the landing area, if it is. */
export async function recordReturned(
  transaction: ControlDatabase,
  { id, tableId, outcome, contentHash, arrivedAt }: LandedFile,
  key: string | undefined,
): Promise<void> {
  await transaction.prisma.landedFile.update({ where: { id }, data: { returnedAt: new Date() } });
  if (outcome === 'loaded' && contentHash !== null) {
    const name = { in: [contentCursor(contentHash), LATEST_CURSOR] };
    await transaction.prisma.cursor.deleteMany({ where: { tableId, name } });
  }
  if (key === undefined) return;

  const mark = JSON.stringify({ arrivedAt: arrivedAt.getTime() });
  await transaction.sql`
    INSERT INTO cursors ("tableId", name, value, version)
    VALUES (${tableId}, ${landingCursor(key)}, ${mark}::jsonb, nextval('bookmark_version'))
    ON CONFLICT ("tableId", name) DO UPDATE SET value = excluded.value, version = excluded.version`;
}

export function filesReturnedSince({ prisma }: ControlDatabase, time: Date): Promise<LandedFile[]> {
  return prisma.landedFile.findMany({ where: { returnedAt: { gt: time } } });
}

export async function markHoldingErased(
  { prisma }: ControlDatabase,
  deliveryId: bigint,
): Promise<void> {
  await prisma.landedFile.updateMany({
    where: { deliveryIds: { has: deliveryId } },
    data: { holdsErased: true },
  });
}

export function fileArchivedAs(
  { prisma }: ControlDatabase,
  archiveKey: string,
): Promise<LandedFile | null> {
  return prisma.landedFile.findFirst({ where: { archiveKey } });
}

/** Whether a file was loaded, and neither a rollback nor age has taken its deliveries since. */
export async function hasRawRows(
  { prisma }: ControlDatabase,
  { outcome, returnedAt, deliveryIds }: LandedFile,
): Promise<boolean> {
  if (outcome !== 'loaded' || returnedAt !== null) return false;
  const kept = await prisma.delivery.count({ where: { id: { in: deliveryIds } } });
  return kept === deliveryIds.length;
}

export function filesArchivedSince({ prisma }: ControlDatabase, time: Date): Promise<LandedFile[]> {
  return prisma.landedFile.findMany({ where: { archivedAt: { gte: time } } });
}
