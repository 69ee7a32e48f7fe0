// A rebuild writes the files of deliveries anew. A part notes each one that its run has done.
import type { Column, DeliveryMode } from '../schema/table-shape.js';
import { type ControlDatabase, existing, inTransaction } from './database.js';
import type { NewDelivery } from './deliveries.js';
import { holdsLease } from './lease.js';
import { addClosedPart } from './parts.js';

export interface StoredDelivery {
  id: bigint;
  mode: DeliveryMode;
  columns: Column[];
  misfits: number;
}

function partId(runId: string, deliveryId: bigint): string {
  return `${runId}:${deliveryId}`;
}

/** Those that the table's rows come from, and that the run has not rewritten. */
export async function deliveriesToRewrite(
  { sql }: ControlDatabase,
  runId: string,
  tableId: string,
): Promise<StoredDelivery[]> {
  const all = await sql<StoredDelivery[]>`
    SELECT id, mode, columns, misfits::float8 FROM deliveries
    WHERE "tableId" = ${tableId} AND mode <> 'delete' ORDER BY id`;
  const parts = await sql<{ id: string }[]>`
    SELECT id FROM parts WHERE "runId" = ${runId} AND "tableId" = ${tableId} AND job = 'rebuild'`;
  const done = new Set(parts.map(({ id }) => id));
  const lastReplace = all.findLastIndex(({ mode }) => mode === 'replace');
  return all.slice(Math.max(0, lastReplace)).filter(({ id }) => !done.has(partId(runId, id)));
}

interface DeliveryFiles {
  tableId: string;
  misfits: number;
  columns: Column[];
  /** In writing order. */
  keys: string[];
}

export async function readDeliveryFiles(
  { sql }: ControlDatabase,
  id: bigint,
): Promise<DeliveryFiles> {
  const deliveries = await sql<DeliveryFiles[]>`
    SELECT "tableId", misfits::float8, columns,
      ARRAY(SELECT key FROM raw_files WHERE "deliveryId" = id ORDER BY key COLLATE "C") AS keys
    FROM deliveries WHERE id = ${id}`;
  return existing(deliveries, `delivery ${id}`);
}

/** The delivery keeps its id and its load. Its old files become orphans. */
export function swapDeliveryFiles(
  control: ControlDatabase,
  { runId, id }: { runId: string; id: bigint },
  { tableId, columns, misfits, files }: Omit<NewDelivery, 'mode'>,
): Promise<void> {
  return inTransaction(control, async (transaction) => {
    // A worker whose run was taken over must not swap files under the next run's engine.
    if (!(await holdsLease(transaction, runId))) return;

    const owner = { runId, tableId, job: 'rebuild' as const };
    if (!(await addClosedPart(transaction, owner, { id: partId(runId, id) }))) return;

    const { sql } = transaction;
    await sql`
      UPDATE deliveries SET columns = ${JSON.stringify(columns)}::jsonb, misfits = ${misfits}
      WHERE id = ${id}`;
    await sql`DELETE FROM raw_files WHERE "deliveryId" = ${id}`;
    await sql`
      INSERT INTO raw_files ("deliveryId", key, rows, bytes, oldest, newest)
      SELECT ${id}, key, rows, bytes, oldest, newest
      FROM jsonb_populate_recordset(NULL::raw_files, ${JSON.stringify(files)}::jsonb)`;
  });
}

/** The ids of all of a table's deliveries and those of its dead letters that the run has not rewritten. */
export async function deliveriesToRemask(
  { sql }: ControlDatabase,
  runId: string,
  tableId: string,
): Promise<string[]> {
  const deliveries = await sql<{ id: string }[]>`
    SELECT id::text FROM deliveries d
    WHERE ${tableId} IN ("tableId", "sourceTable")
      AND NOT EXISTS (SELECT FROM parts WHERE parts.id = ${runId} || ':' || d.id)`;
  return deliveries.map(({ id }) => id);
}
