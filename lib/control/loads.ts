import type { Load } from '../plan/inputs.js';
import type { Change, Task } from '../plan/plan.js';
import type { ControlDatabase } from './database.js';
import { runWithLease } from './lease.js';

// Well under the number of parameters that PostgreSQL takes in one statement.
const IDS_PER_UPDATE = 10_000;

/** `20260131-080000-250`: the time in UTC, to the millisecond. */
function loadIdAt(time: Date): string {
  return time.toISOString().replace(/[-:Z]/g, '').replace(/[T.]/g, '-');
}

/** The id and time for another load. They exceed the last one's even if the clock went back. */
export async function nextLoad(control: ControlDatabase): Promise<Load> {
  const [{ loadedAt }] = await control.sql<[{ loadedAt: Date }]>`
    SELECT greatest(
      now()::timestamptz(3),
      (SELECT "loadedAt" + interval '1 ms' FROM loads ORDER BY id DESC LIMIT 1)
    ) AS "loadedAt"`;
  return { id: loadIdAt(loadedAt), loadedAt };
}

/** Makes the load exist, with these deliveries, and marks its tables as being built. */
export async function recordLoad(
  transaction: ControlDatabase,
  load: Load & { runId: string },
  deliveryIds: bigint[],
  tasks: Task[],
): Promise<void> {
  await transaction.prisma.load.create({ data: load });
  for (let start = 0; start < deliveryIds.length; start += IDS_PER_UPDATE) {
    const ids = deliveryIds.slice(start, start + IDS_PER_UPDATE);
    const { count } = await transaction.prisma.delivery.updateMany({
      where: { id: { in: ids }, loadId: null },
      data: { loadId: load.id },
    });
    if (count !== ids.length) throw new Error(`Another load took deliveries of ${load.id}.`);
  }

  const tables = tasks.filter((task) => task.purpose === 'build').map((task) => task.table);
  await transaction.prisma.build.createMany({
    data: tables.map((id) => ({ id, maintainedAt: load.loadedAt })),
    skipDuplicates: true,
  });
  await transaction.prisma.build.updateMany({
    where: { id: { in: tables } },
    data: { definition: null },
  });

  const stamp = (change: Change, field: 'shrunkAt' | 'rewrittenAt'): Promise<unknown> => {
    const ids = tasks.filter((task) => task.change === change).map((task) => task.table);
    const data = { [field]: load.loadedAt };
    return transaction.prisma.build.updateMany({ where: { id: { in: ids } }, data });
  };
  await stamp('removes', 'shrunkAt');
  await stamp('rewrites', 'rewrittenAt');
}

export interface StoredLoad extends Load {
  runId: string;
  finishedAt: Date | null;
  /** What became of its input, once it has been rolled back: `requeue` or `discard`. */
  rollback: string | null;
  /** Housekeeping has passed it, so it can no longer be rolled back. */
  expired: boolean;
}

export function markFinished({ prisma }: ControlDatabase, id: string): Promise<StoredLoad> {
  return prisma.load.update({ where: { id }, data: { finishedAt: new Date() } });
}

export function readLoad({ prisma }: ControlDatabase, id: string): Promise<StoredLoad | null> {
  return prisma.load.findUnique({ where: { id } });
}

/** Newest first. An expired load is left out, since its deliveries may have gone to manifests. */
export function latestLoads({ prisma }: ControlDatabase, take: number): Promise<StoredLoad[]> {
  return prisma.load.findMany({ where: { expired: false }, orderBy: { id: 'desc' }, take });
}

/** The first load of this run that has brought the table anything. */
export async function firstLoadOf(
  { sql }: ControlDatabase,
  runId: string,
  tableId: string,
): Promise<string | undefined> {
  const [{ id }] = await sql<[{ id: string | null }]>`
    SELECT min(l.id) AS id FROM loads l JOIN deliveries d ON d."loadId" = l.id
    WHERE l."runId" = ${runId} AND d."tableId" = ${tableId}`;
  return id ?? undefined;
}

export async function hasLoads({ prisma }: ControlDatabase): Promise<boolean> {
  return (await prisma.load.findFirst()) !== null;
}

export async function isLoadUnderWay(control: ControlDatabase): Promise<boolean> {
  const runId = await runWithLease(control);
  if (runId === undefined) return false;
  return (await control.prisma.load.count({ where: { runId, finishedAt: null } })) > 0;
}

/** The deliveries that one load has for one table. */
export interface Share {
  loadId: string | null;
  tableId: string;
  /** For dead letters, the table that they were meant for. */
  subject: string;
  onlyAppends: boolean;
  isApplied: boolean;
  rows: number;
  since: Date;
}

/** Those of a load, of all later ones, and of the deliveries that have none yet. */
export function sharesFrom({ sql }: ControlDatabase, loadId: string): Promise<Share[]> {
  return sql<Share[]>`
    SELECT "loadId", "tableId", coalesce("sourceTable", "tableId") AS subject,
      bool_and(mode = 'append') AS "onlyAppends", min("committedAt") AS since,
      bool_and("appliedAt" IS NOT NULL) AS "isApplied",
      coalesce(sum(rows) FILTER (WHERE mode <> 'delete'), 0)::float8 AS rows
    FROM deliveries LEFT JOIN raw_files ON "deliveryId" = id
    WHERE "loadId" >= ${loadId} OR "loadId" IS NULL
    GROUP BY 1, 2, 3 ORDER BY 2, 1`;
}
