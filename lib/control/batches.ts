import type { Json } from '../json.js';
import type { TableShape } from '../schema/table-shape.js';
import { BookmarkConflict } from './bookmarks.js';
import { asJson, type ControlDatabase } from './database.js';
import type { Job } from './reports.js';
import type { SqlControl } from './sql.js';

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

export async function storeBatches({ prisma }: ControlDatabase, batches: Batch[]): Promise<void> {
  const data = batches.map((batch) => ({
    ...batch,
    shape: asJson(batch.shape),
    work: asJson(batch.work),
  }));
  if (data.length > 0) await prisma.batch.createMany({ data });
}

export async function readBatch({ sql }: SqlControl, id: string): Promise<Batch | null> {
  const [batch = null] = await sql<Batch[]>`SELECT * FROM batches WHERE id = ${id}`;
  return batch;
}

export async function clearBatches({ prisma }: ControlDatabase, runId: string): Promise<void> {
  await prisma.batch.deleteMany({ where: { runId } });
}

export async function closeRound(control: ControlDatabase, runId: string): Promise<void> {
  await clearBatches(control, runId);
  await control.prisma.run.update({ where: { id: runId }, data: { round: { increment: 1 } } });
}

/** A batch goes when its round ends, its run is taken over or its bookmarks are set by hand. */
export async function requireBatch(transaction: SqlControl, batchId: string): Promise<void> {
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
