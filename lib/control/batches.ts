import type { Json } from '../json.js';
import type { TableShape } from '../schema/table-shape.js';
import { BookmarkConflict } from './bookmarks.js';
import type { ControlDatabase } from './database.js';
import type { Job } from './reports.js';

/** One worker's work. It is deleted when its round has been reviewed. */
export interface Batch {
  id: string;
  runId: string;
  tableId: string;
  job: Job;
  shape: TableShape;
  work: Json;
  units: number;
}

/** Each table that reads a log has a batch, and one worker does all those of a source. */
export type LogWork = {
  log: {
    batchIds: string[];
    /** The source must keep its log from here on, for tables that are not read now. */
    heldAt: string[];
  };
};

export function readsLog({ job, work }: Pick<Batch, 'job' | 'work'>): boolean {
  return job === 'copy' && typeof work === 'object' && work !== null && 'log' in work;
}

export async function storeBatches({ sql }: ControlDatabase, batches: Batch[]): Promise<void> {
  if (batches.length === 0) return;
  await sql`
    INSERT INTO batches (id, "runId", "tableId", job, shape, work, units)
    SELECT id, "runId", "tableId", job, shape, coalesce(work, 'null'), units
    FROM jsonb_populate_recordset(NULL::batches, ${JSON.stringify(batches)}::jsonb)`;
}

export async function readBatch({ sql }: ControlDatabase, id: string): Promise<Batch | null> {
  const [batch = null] = await sql<Batch[]>`SELECT * FROM batches WHERE id = ${id}`;
  return batch;
}

export async function clearBatches({ sql }: ControlDatabase, runId: string): Promise<void> {
  await sql`DELETE FROM batches WHERE "runId" = ${runId}`;
}

export async function closeRound(control: ControlDatabase, runId: string): Promise<void> {
  await clearBatches(control, runId);
  await control.sql`UPDATE runs SET round = round + 1 WHERE id = ${runId}`;
}

/** A batch goes when its round ends, its run is taken over or its bookmarks are set by hand. */
export async function requireBatch(transaction: ControlDatabase, batchId: string): Promise<void> {
  const found = await transaction.sql<unknown[]>`
    SELECT id FROM batches WHERE id = ${batchId} FOR SHARE`;
  if (found.length === 0) throw new BookmarkConflict(batchId);
}

/** A worker cannot commit without its batch. A run that is going on plans the table again. */
export async function fenceWorkers(transaction: ControlDatabase, tableId: string): Promise<void> {
  await transaction.sql`
    WITH fenced AS (DELETE FROM batches WHERE "tableId" = ${tableId} AND job = 'copy' RETURNING "runId")
    UPDATE run_tables SET more = true
    WHERE "tableId" = ${tableId} AND job = 'copy' AND "runId" IN (SELECT "runId" FROM fenced)`;
}
