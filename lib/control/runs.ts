import { type ControlDatabase, existing } from './database.js';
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
  { sql }: ControlDatabase,
  { id, only, task }: Pick<Run, 'id' | 'only' | 'task'>,
): Promise<void> {
  const now = new Date();
  await sql`DELETE FROM batches WHERE "runId" <> ${id}`;
  await sql`
    UPDATE runs SET status = 'failed', error = ${`It died, and run ${id} took over.`}, "endedAt" = ${now}
    WHERE status = 'running' AND id <> ${id}`;
  await sql`
    INSERT INTO runs (id, "only", task, "startedAt")
    VALUES (${id}, ${only}::text[], ${JSON.stringify(task)}::jsonb, ${now}) ON CONFLICT DO NOTHING`;
}

export async function closeRun(
  control: ControlDatabase,
  id: string,
  error?: string,
): Promise<void> {
  const isFailed = error !== undefined || (await readReports(control, id)).some(hasFailed);
  const [note = null] = storableNotes(error === undefined ? [] : [error]);
  await control.sql`
    UPDATE runs SET status = ${isFailed ? 'failed' : 'succeeded'}, error = ${note}, "endedAt" = ${new Date()}
    WHERE id = ${id}`;
}

export async function readRun({ sql }: ControlDatabase, id: string): Promise<Run> {
  return existing(await sql<Run[]>`SELECT * FROM runs WHERE id = ${id}`, `run ${id}`);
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
  { sql }: ControlDatabase,
  { kind, statuses, ofAllTables }: RunFilter = {},
): Promise<Run | null> {
  const [run = null] = await sql<Run[]>`
    SELECT * FROM runs
    WHERE (${kind === undefined} OR task->>'kind' = ${kind})
      AND (${statuses === undefined} OR status = ANY (${statuses}::text[]))
      AND (${!ofAllTables} OR cardinality("only") = 0)
    ORDER BY "startedAt" DESC LIMIT 1`;
  return run;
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

export async function earliestRunEnd({ sql }: ControlDatabase): Promise<Date | null> {
  const [{ at }] = await sql<[{ at: Date | null }]>`SELECT min("endedAt") AS at FROM runs`;
  return at;
}

/** Whether a run that takes rows away, whenever they were loaded, has begun since. */
export async function rewrittenSince(control: ControlDatabase, time: Date): Promise<boolean> {
  const found = await control.sql`
    SELECT 1 FROM erasures WHERE "finishedAt" > ${time}
    UNION ALL SELECT 1 FROM runs
    WHERE "startedAt" > ${time} AND (task->>'kind' IN ('rollback', 'rebuild') OR task->'repair' = 'true')
    LIMIT 1`;
  return found.length > 0;
}
