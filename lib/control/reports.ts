import { redact } from '../errors.js';
import type { ControlDatabase } from './database.js';
import { Prisma } from './generated/client.js';

const MOST_NOTES = 20;

const LONGEST_NOTE = 4000;

/** Messages in a form and number that PostgreSQL and a reader can take. */
export function storableNotes(notes: string[]): string[] {
  const clean = notes.map((note) => redact(note).replaceAll('\0', '').slice(0, LONGEST_NOTE));
  return [...new Set(clean)].slice(0, MOST_NOTES);
}

/** What workers do for a table. */
export type Job = 'copy' | 'compare' | 'verify' | 'replay' | 'letters' | 'rebuild' | 'purge';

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

/** Warnings and errors are added to those that the table already has in this run. */
export async function reportTable(
  { prisma }: ControlDatabase,
  runId: string,
  tableId: string,
  report: Partial<Omit<Report, 'runId' | 'tableId'>>,
): Promise<void> {
  const { job = 'copy', warnings = [], errors = [], differences, ...progress } = report;
  const key = { runId, tableId, job };
  const where = { runId_tableId_job: key };
  const earlier = await prisma.runTable.findUnique({ where });
  const data = {
    ...progress,
    differences: differences === null ? Prisma.DbNull : differences,
    warnings: storableNotes([...(earlier?.warnings ?? []), ...warnings]),
    errors: storableNotes([...(earlier?.errors ?? []), ...errors]),
  };
  await prisma.runTable.upsert({ where, create: { ...key, ...data }, update: data });
}

export async function readReports({ prisma }: ControlDatabase, runId: string): Promise<Report[]> {
  const reports = await prisma.runTable.findMany({ where: { runId }, orderBy: { tableId: 'asc' } });
  return reports as Report[];
}

/** Whether the run has copied the table to its end. */
export async function hasCopied(
  { prisma }: ControlDatabase,
  runId: string,
  tableId: string,
): Promise<boolean> {
  const where = { runId_tableId_job: { runId, tableId, job: 'copy' } };
  const report = await prisma.runTable.findUnique({ where });
  if (report === null || report.more || report.errors.length > 0) return false;
  return report.unit !== '' && report.done >= report.total;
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
