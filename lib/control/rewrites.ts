// A rebuild writes the files of deliveries anew. A part notes each one that its run has done.
import type { Column, DeliveryMode } from '../schema/table-shape.js';
import { asJson, type ControlDatabase, inTransaction } from './database.js';
import type { NewDelivery } from './deliveries.js';
import { holdsLease } from './lease.js';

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
  { prisma, sql }: ControlDatabase,
  runId: string,
  tableId: string,
): Promise<StoredDelivery[]> {
  const all = await sql<StoredDelivery[]>`
    SELECT id, mode, columns, misfits::float8 FROM deliveries
    WHERE "tableId" = ${tableId} AND mode <> 'delete' ORDER BY id`;
  const parts = await prisma.part.findMany({ where: { runId, tableId, job: 'rebuild' } });
  const done = new Set(parts.map(({ id }) => id));
  const lastReplace = all.findLastIndex(({ mode }) => mode === 'replace');
  return all.slice(Math.max(0, lastReplace)).filter(({ id }) => !done.has(partId(runId, id)));
}

/** The keys are in writing order. */
export async function readDeliveryFiles(
  { prisma }: ControlDatabase,
  id: bigint,
): Promise<{ tableId: string; misfits: number; columns: Column[]; keys: string[] }> {
  const { tableId, misfits, columns, files } = await prisma.delivery.findUniqueOrThrow({
    where: { id },
    include: { files: true },
  });
  const keys = files.map(({ key }) => key).sort();
  return { tableId, misfits: Number(misfits), columns: columns as unknown as Column[], keys };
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

    const { prisma } = transaction;
    const part = { id: partId(runId, id), runId, tableId, job: 'rebuild', work: {}, result: {} };
    const { count } = await prisma.part.createMany({ data: [part], skipDuplicates: true });
    if (count === 0) return;

    const written = { deleteMany: {}, createMany: { data: files } };
    await prisma.delivery.update({
      where: { id },
      data: { columns: asJson(columns), misfits, files: written },
    });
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
