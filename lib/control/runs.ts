import type { ControlDatabase } from './database.js';
import { hasFailed, readReports, storableNotes } from './reports.js';

/** What a run is for. Every kind goes through the same steps, under the same lease. */
export type RunTask =
  | { kind: 'load' }
  | {
      kind: 'verify';
      repair?: boolean;
      deleteExtra?: boolean;
      days?: number;
      devices?: string[];
      /** ISO 8601. `until` is excluded. */
      from?: string;
      until?: string;
      /** Compares again what this earlier run repaired. */
      recheck?: string;
    }
  | { kind: 'replay' }
  /** `containing` chooses the letters by their reason, origin or record. */
  | { kind: 'dismiss'; containing?: string; note: string; by: string }
  | {
      kind: 'rollback';
      loadId: string;
      /** Drops the load's input instead of queueing it again. */
      discard?: boolean;
    }
  | { kind: 'rebuild' }
  /** Copies nothing, and removes what has been erased or has expired. */
  | { kind: 'purge' }
  /** Only on AWS. It executes a plan for a scratch table, which is stored already. */
  | { kind: 'smoke-test'; loadId: string; notifies: boolean }
  | { kind: 'export'; names?: string[] };

export interface Run {
  id: string;
  /** The tables that were asked for. Empty for all. */
  only: string[];
  task: RunTask;
  /** How many rounds have been reviewed. */
  round: number;
  status: 'running' | 'succeeded' | 'failed';
  /** What stopped the run as a whole. */
  error: string | null;
  startedAt: Date;
  endedAt: Date | null;
}

/** Call it with the lease: any other run that is still open has died, and loses its batches. */
export async function openRun(
  { prisma }: ControlDatabase,
  run: Pick<Run, 'id' | 'only' | 'task'>,
): Promise<void> {
  const { id } = run;
  await prisma.batch.deleteMany({ where: { runId: { not: id } } });
  await prisma.run.updateMany({
    where: { status: 'running', id: { not: id } },
    data: { status: 'failed', error: `It died, and run ${id} took over.`, endedAt: new Date() },
  });
  await prisma.run.upsert({ where: { id }, create: run, update: {} });
}

export async function closeRun(
  control: ControlDatabase,
  id: string,
  error?: string,
): Promise<void> {
  const isFailed = error !== undefined || (await readReports(control, id)).some(hasFailed);
  await control.prisma.run.update({
    where: { id },
    data: {
      status: isFailed ? 'failed' : 'succeeded',
      error: error === undefined ? null : storableNotes([error])[0],
      endedAt: new Date(),
    },
  });
}

export async function readRun({ prisma }: ControlDatabase, id: string): Promise<Run> {
  return (await prisma.run.findUniqueOrThrow({ where: { id } })) as Run;
}

export async function readTask(control: ControlDatabase, runId: string): Promise<RunTask> {
  return (await readRun(control, runId)).task;
}

export interface RunFilter {
  kind?: RunTask['kind'];
  statuses?: Run['status'][];
  /** Leaves out the runs that were asked for some tables only. */
  ofAllTables?: boolean;
}

export async function latestRun(
  { prisma }: ControlDatabase,
  { kind, statuses, ofAllTables }: RunFilter = {},
): Promise<Run | null> {
  const run = await prisma.run.findFirst({
    where: {
      task: kind && { path: ['kind'], equals: kind },
      status: statuses && { in: statuses },
      only: ofAllTables ? { isEmpty: true } : undefined,
    },
    orderBy: { startedAt: 'desc' },
  });
  return run as Run | null;
}

/** When the load runs that have failed as a whole began to, with none between them that did not. */
export async function firstOfFailedRuns({ sql }: ControlDatabase): Promise<Date | null> {
  const [{ since }] = await sql<[{ since: Date | null }]>`
    WITH loads AS (SELECT * FROM runs WHERE task->>'kind' = 'load')
    SELECT min("startedAt") AS since FROM loads
    WHERE error IS NOT NULL AND "startedAt" > (
      SELECT coalesce(max("startedAt"), '-infinity') FROM loads WHERE error IS NULL AND status <> 'running')`;
  return since;
}

export async function earliestRunEnd({ prisma }: ControlDatabase): Promise<Date | null> {
  return (await prisma.run.aggregate({ _min: { endedAt: true } }))._min.endedAt;
}

/** Whether a run that takes rows away, whenever they were loaded, has begun since. */
export async function rewrittenSince(control: ControlDatabase, time: Date): Promise<boolean> {
  const tasks = [
    { path: ['kind'], equals: 'rollback' },
    { path: ['kind'], equals: 'rebuild' },
    { path: ['repair'], equals: true },
  ];
  const where = { startedAt: { gt: time }, OR: tasks.map((task) => ({ task })) };
  const erasures = await control.prisma.erasure.count({ where: { finishedAt: { gt: time } } });
  return erasures + (await control.prisma.run.count({ where })) > 0;
}
