import type { ExtractOutcome } from '../connectors/shared/copying.js';
import type { Batch } from './batches.js';
import type { ControlDatabase } from './database.js';
import { storableNotes } from './reports.js';

/** What a worker has committed. */
export interface CommittedTotals {
  rows: number;
  misfits: number;
  deadLetters: number;
  files: number;
  bytes: number;
  commits: number;
}

export function nothingCommitted(): CommittedTotals {
  return { rows: 0, misfits: 0, deadLetters: 0, files: 0, bytes: 0, commits: 0 };
}

export async function recordMetrics(
  { sql }: ControlDatabase,
  batch: Omit<Batch, 'shape' | 'work'>,
  { unitsDone, errors, more, queries, firstDevice, lastDevice }: ExtractOutcome,
  { rows, misfits, deadLetters, files, bytes, commits }: CommittedTotals,
  millis: number,
): Promise<void> {
  await sql`
    INSERT INTO metrics ("runId", "batchId", collection, job,
      "firstDevice", "lastDevice", "devicesAsked", "devicesDone",
      documents, misfits, "deadLetters", files, bytes, commits,
      queries, millis, more, errors, "endedAt")
    VALUES (${batch.runId}, ${batch.id}, ${batch.tableId}, ${batch.job},
      ${firstDevice ?? null}, ${lastDevice ?? null}, ${batch.units}, ${unitsDone},
      ${rows}, ${misfits}, ${deadLetters}, ${files}, ${bytes}, ${commits},
      ${queries}, ${millis}, ${more}, ${storableNotes(errors)}::text[], ${new Date()})`;
}

/** Rows that rules set aside are counted like those of a worker. Harmless to repeat. */
export async function recordSetAside(
  control: ControlDatabase,
  { id, runId }: { id: string; runId: string },
  tableId: string,
  deadLetters: number,
): Promise<void> {
  const batch = { id: `load:${id}`, runId, tableId, job: 'copy' as const, units: 0 };
  await control.sql`
    DELETE FROM metrics
    WHERE "runId" = ${runId} AND "batchId" = ${batch.id} AND collection = ${tableId}`;
  const outcome = { unitsDone: 0, queries: 0, more: false, errors: [] };
  await recordMetrics(control, batch, outcome, { ...nothingCommitted(), deadLetters }, 0);
}

/** One batch of the open round. It has several tries when a worker was started again. */
export interface BatchTries extends Pick<Batch, 'id' | 'tableId' | 'job'> {
  tries: { unitsDone: number; commits: number; more: boolean; errors: string[] }[];
}

export function triesOfRound({ sql }: ControlDatabase, runId: string): Promise<BatchTries[]> {
  return sql`
    SELECT id, "tableId", job, coalesce(tries, '[]') AS tries
    FROM batches LEFT JOIN (
      SELECT "batchId" AS id, json_agg(json_build_object(
        'unitsDone', "devicesDone", 'commits', commits, 'more', more, 'errors', errors
      ) ORDER BY id) AS tries
      FROM metrics WHERE "runId" = ${runId} GROUP BY "batchId"
    ) reported USING (id)
    WHERE "runId" = ${runId}`;
}

export type RunTotals = Omit<CommittedTotals, 'commits'> & Pick<Batch, 'tableId' | 'job'>;

export function totalsOfRun({ sql }: ControlDatabase, runId: string): Promise<RunTotals[]> {
  return sql<RunTotals[]>`
    SELECT collection AS "tableId", job, sum(documents)::float8 AS rows,
      sum(misfits)::float8 AS misfits, sum("deadLetters")::float8 AS "deadLetters",
      sum(files)::float8 AS files, sum(bytes)::float8 AS bytes
    FROM metrics WHERE "runId" = ${runId} GROUP BY 1, 2`;
}

export interface Pace {
  tableId: string;
  done: number;
  millis: number;
}

/** What workers have done for these tables, and in how much of the runs' time. */
export function readPaces(control: ControlDatabase, ids: string[]): Promise<Pace[]> {
  return control.sql<Pace[]>`
    SELECT collection AS "tableId", sum(done)::float8 AS done,
      (extract(epoch FROM sum(took)) * 1000)::float8 AS millis
    FROM (
      SELECT collection, sum("devicesDone") AS done, max(m."endedAt") - r."startedAt" AS took
      FROM metrics m JOIN runs r ON r.id = m."runId"
      WHERE collection = ANY (${ids}::text[]) AND job = 'copy' GROUP BY collection, r.id
    ) runs GROUP BY collection`;
}
