import {
  contentCursor,
  type FileClaim,
  landingCursor,
  LATEST_CURSOR,
} from '../connectors/shared/landing.js';
import type { ControlDatabase } from './database.js';
import type { LandedFile as LandedFileRow } from './generated/client.js';

export type LandedFile = LandedFileRow;

export async function recordClaims(
  { sql }: ControlDatabase,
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
export function filesOfLoads({ sql }: ControlDatabase, loadIds: string[]): Promise<LandedFile[]> {
  return sql`
    SELECT * FROM landed_files
    WHERE "loadId" = ANY (${loadIds}::text[]) OR "archivedAt" IS NULL
      AND "deliveryIds" && ARRAY(SELECT id FROM deliveries WHERE "loadId" = ANY (${loadIds}::text[]))
    ORDER BY id`;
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
  await transaction.sql`UPDATE landed_files SET "returnedAt" = ${new Date()} WHERE id = ${id}`;
  if (outcome === 'loaded' && contentHash !== null) {
    await transaction.sql`
      DELETE FROM cursors
      WHERE "tableId" = ${tableId} AND name IN (${contentCursor(contentHash)}, ${LATEST_CURSOR})`;
  }
  if (key === undefined) return;

  const mark = JSON.stringify({ arrivedAt: arrivedAt.getTime() });
  await transaction.sql`
    INSERT INTO cursors ("tableId", name, value, version)
    VALUES (${tableId}, ${landingCursor(key)}, ${mark}::jsonb, nextval('bookmark_version'))
    ON CONFLICT ("tableId", name) DO UPDATE SET value = excluded.value, version = excluded.version`;
}

export function filesReturnedSince({ sql }: ControlDatabase, time: Date): Promise<LandedFile[]> {
  return sql`SELECT * FROM landed_files WHERE "returnedAt" > ${time}`;
}

export async function markHoldingErased(
  { sql }: ControlDatabase,
  deliveryId: bigint,
): Promise<void> {
  await sql`UPDATE landed_files SET "holdsErased" = true WHERE ${deliveryId} = ANY ("deliveryIds")`;
}

export async function fileArchivedAs(
  { sql }: ControlDatabase,
  archiveKey: string,
): Promise<LandedFile | null> {
  const [file = null] = await sql<LandedFile[]>`
    SELECT * FROM landed_files WHERE "archiveKey" = ${archiveKey} LIMIT 1`;
  return file;
}

/** Whether a file was loaded, and neither a rollback nor age has taken its deliveries since. */
export async function hasRawRows(
  { sql }: ControlDatabase,
  { outcome, returnedAt, deliveryIds }: LandedFile,
): Promise<boolean> {
  if (outcome !== 'loaded' || returnedAt !== null) return false;
  const kept = await sql`SELECT FROM deliveries WHERE id = ANY (${deliveryIds}::bigint[])`;
  return kept.length === deliveryIds.length;
}

export function filesArchivedSince({ sql }: ControlDatabase, time: Date): Promise<LandedFile[]> {
  return sql`SELECT * FROM landed_files WHERE "archivedAt" >= ${time}`;
}
