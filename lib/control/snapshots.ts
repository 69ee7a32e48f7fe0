import { isDeepStrictEqual } from 'node:util';
import { LakeError } from '../errors.js';
import { CHECKSUM_MODULUS } from '../raw/columns/row-checksum.js';
import type { WrittenFile } from '../raw/parquet/file-series.js';
import type { Column } from '../schema/table-shape.js';
import type { ControlDatabase } from './database.js';
import { addDelivery, type NewDelivery } from './deliveries.js';

/** The last snapshot that was published. `layout` is all that it rests on besides its rows. */
interface Published {
  checksum: number;
  layout: string;
  deliveryId: string;
}

interface Part {
  columns: Column[];
  files: WrittenFile[];
  misfits: bigint;
  checksum: bigint;
}

export async function addSnapshotPart(
  { sql }: ControlDatabase,
  snapshot: string,
  { tableId, columns, files, misfits }: Omit<NewDelivery, 'mode'>,
  checksum: number,
): Promise<void> {
  await sql`
    INSERT INTO snapshot_parts ("tableId", snapshot, columns, files, misfits, checksum)
    VALUES (${tableId}, ${snapshot}, ${JSON.stringify(columns)}::jsonb,
      ${JSON.stringify(files)}::jsonb, ${misfits}, ${checksum})`;
}

/** Undefined once anything else has been delivered, after which the table is no longer just that. */
export async function readPublished(
  { sql }: ControlDatabase,
  tableId: string,
): Promise<Published | undefined> {
  const [table] = await sql<{ published: Published }[]>`
    SELECT published FROM lake_tables t
    WHERE id = ${tableId} AND published IS NOT NULL AND NOT EXISTS (
      SELECT FROM deliveries WHERE "tableId" = t.id AND id > (published->>'deliveryId')::bigint)`;
  return table?.published;
}

/**
 * Call it in a transaction. Makes one delivery of a snapshot's parts, unless the table has those
 * very rows. The files of parts that were given up become orphans.
 */
export async function publishSnapshot(
  transaction: ControlDatabase,
  snapshot: string,
  { tableId, mode, columns }: Pick<NewDelivery, 'tableId' | 'mode' | 'columns'>,
): Promise<{ delivery: NewDelivery; isNew: boolean }> {
  const { sql } = transaction;
  const parts = await sql<Part[]>`
    WITH taken AS (DELETE FROM snapshot_parts WHERE "tableId" = ${tableId} RETURNING *)
    SELECT columns, files, misfits, checksum FROM taken WHERE snapshot = ${snapshot} ORDER BY id`;

  const files = parts.flatMap((part) => part.files);
  const misfits = parts.reduce((sum, part) => sum + Number(part.misfits), 0);
  // They are the writer's, which may store a type as another.
  const stored = parts[0]?.columns ?? columns;
  if (parts.some((part) => !isDeepStrictEqual(part.columns, stored))) {
    throw new LakeError(`rawWriter has changed while ${tableId} was read. Reset its bookmarks.`);
  }
  const delivery = { tableId, mode, columns: stored, files, misfits };

  const checksum = parts.reduce((sum, part) => (sum + Number(part.checksum)) % CHECKSUM_MODULUS, 0);
  const layout = JSON.stringify([mode, columns.map(({ name, type }) => [name, type])]);
  const last = await readPublished(transaction, tableId);
  if (last?.checksum === checksum && last.layout === layout) return { delivery, isNew: false };

  const deliveryId = String(await addDelivery(transaction, delivery));
  const published = { checksum, layout, deliveryId } satisfies Published;
  await sql`UPDATE lake_tables SET published = ${JSON.stringify(published)}::jsonb WHERE id = ${tableId}`;
  return { delivery, isNew: true };
}
