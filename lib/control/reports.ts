import { redact } from '../errors.js';
import type { ControlDatabase } from './database.js';

const MOST_NOTES = 20;

const LONGEST_NOTE = 4000;

/** Messages in a form and number that PostgreSQL and a reader can take. */
export function storableNotes(notes: string[]): string[] {
  const clean = notes
    .map((note) => redact(note).replaceAll('\0', '').slice(0, LONGEST_NOTE))
    // The cut may leave half a character, which PostgreSQL refuses in JSON.
    .map((note) => Buffer.from(note).toString());
  return [...new Set(clean)].slice(0, MOST_NOTES);
}

/** What workers do for a table, in the order in which a run does it. */
const JOBS = ['purge', 'rebuild', 'replay', 'verify', 'copy', 'compare', 'letters'] as const;
export type Job = (typeof JOBS)[number];

/** How many rows differ, by the way in which they do. */
export type Differences = Record<'missing' | 'doubled' | 'changed' | 'extra', number>;

/** How a table, a model, an export or a whole source (`<source>.*`) is doing in a run. */
export interface Report {
  runId: string;
  tableId: string;
  /** What befalls a table outside a job, as in the engine, is reported with its copy. */
  job: Job | 'export';
  done: number;
  total: number;
  unit: string;
  /** The job needs another round. */
  more: boolean;
  warnings: string[];
  errors: string[];
  /** What a verify has found so far, unless all of it was repaired. */
  differences: Differences | null;
}

export function hasFailed({
  errors,
  differences,
}: Pick<Report, 'errors' | 'differences'>): boolean {
  return errors.length > 0 || differences !== null;
}

export type ReportChange = Partial<Omit<Report, 'runId'>> & Pick<Report, 'tableId'>;

/**
 * Takes one change at most for each table and job. Warnings and errors are added to those that the
 * table already has in this run.
 */
export async function reportTables(
  { sql }: ControlDatabase,
  runId: string,
  changes: ReportChange[],
): Promise<void> {
  if (changes.length === 0) return;
  const entries = changes.map(({ job = 'copy', warnings = [], errors = [], ...change }) => [
    `${job} ${change.tableId}`,
    { ...change, job, warnings: storableNotes(warnings), errors: storableNotes(errors) },
  ]);
  await sql`
    WITH given AS (SELECT ${JSON.stringify(Object.fromEntries(entries))}::jsonb AS changes)
    INSERT INTO run_tables AS t
      ("runId", "tableId", job, done, total, unit, more, differences, warnings, errors)
    SELECT ${runId}, "tableId", job, coalesce(done, 0), coalesce(total, 0), coalesce(unit, ''),
      coalesce(more, false), differences, warnings, errors
    FROM given, jsonb_each(changes), jsonb_populate_record(NULL::run_tables, value)
    ON CONFLICT ("runId", "tableId", job) DO UPDATE SET
      (done, total, unit, more, differences) = (
        SELECT done, total, unit, more, differences
        FROM given, jsonb_populate_record(t, changes -> (t.job || ' ' || t."tableId"))),
      warnings = ARRAY(
        SELECT note FROM unnest(t.warnings || excluded.warnings) WITH ORDINALITY AS notes (note, place)
        GROUP BY note ORDER BY min(place) LIMIT ${MOST_NOTES}),
      errors = ARRAY(
        SELECT note FROM unnest(t.errors || excluded.errors) WITH ORDINALITY AS notes (note, place)
        GROUP BY note ORDER BY min(place) LIMIT ${MOST_NOTES})`;
}

export function reportTable(
  control: ControlDatabase,
  runId: string,
  tableId: string,
  change: Omit<ReportChange, 'tableId'>,
): Promise<void> {
  return reportTables(control, runId, [{ ...change, tableId }]);
}

export function readReports({ sql }: ControlDatabase, runId: string): Promise<Report[]> {
  return sql`
    SELECT * FROM run_tables WHERE "runId" = ${runId}
    ORDER BY "tableId", array_position(${JOBS}::text[], job)`;
}

/** Whether the run has copied the table to its end. */
export async function hasCopied(
  { sql }: ControlDatabase,
  runId: string,
  tableId: string,
): Promise<boolean> {
  const complete = await sql`
    SELECT FROM run_tables
    WHERE "runId" = ${runId} AND "tableId" = ${tableId} AND job = 'copy'
      AND NOT more AND cardinality(errors) = 0 AND unit <> '' AND done >= total`;
  return complete.length > 0;
}

export interface PastReport extends Report {
  startedAt: Date;
  behind: number;
  outcome: 'complete' | 'failed' | 'unfinished';
}

/** Of loads and verifies, the latest report of each table, job and outcome, newest first. */
export function latestReports({ sql }: ControlDatabase): Promise<PastReport[]> {
  // The workers of an open round have reported, but are not in `done` until it is reviewed.
  return sql<PastReport[]>`
    SELECT *,
      greatest(total - done - (
        SELECT coalesce(sum("devicesDone"), 0) FROM metrics m JOIN batches b ON b.id = m."batchId"
        WHERE m."runId" = latest."runId" AND b."tableId" = latest."tableId" AND b.job = latest.job
      ), 0)::int AS behind
    FROM (
      SELECT DISTINCT ON ("tableId", job, outcome) t.*, r."startedAt",
        CASE WHEN cardinality(errors) > 0 OR differences IS NOT NULL THEN 'failed'
          WHEN more OR done < total OR r.status = 'running' OR r.error IS NOT NULL THEN 'unfinished'
          WHEN EXISTS (
            SELECT FROM run_tables c
            WHERE c."runId" = r.id AND c."tableId" = t."tableId" AND c.job = 'compare'
              AND t.job = 'copy' AND (c.more OR cardinality(c.errors) > 0)
          ) THEN 'unfinished'
          ELSE 'complete' END AS outcome
      FROM run_tables t JOIN runs r ON r.id = t."runId"
      WHERE r.task->>'kind' = 'load' OR job = 'verify'
      ORDER BY "tableId", job, outcome, r."startedAt" DESC
    ) latest
    ORDER BY "startedAt" DESC`;
}

/** The start of the first run after `after` in which this job failed for one of these tables. */
export async function firstFailure(
  { sql }: ControlDatabase,
  { tableIds, isVerify, after }: { tableIds: string[]; isVerify: boolean; after: Date },
): Promise<Date | null> {
  const [{ since }] = await sql<[{ since: Date | null }]>`
    SELECT min("startedAt") AS since FROM run_tables t JOIN runs r ON r.id = t."runId"
    WHERE "tableId" = ANY (${tableIds}::text[]) AND (job = 'verify') = ${isVerify}
      AND (cardinality(errors) > 0 OR differences IS NOT NULL) AND "startedAt" > ${after}`;
  return since;
}
