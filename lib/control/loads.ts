import type { Load } from '../plan/inputs.js';
import type { Task } from '../plan/plan.js';
import { type ControlDatabase, existing } from './database.js';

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
  { sql }: ControlDatabase,
  { id, runId, loadedAt }: Load & { runId: string },
  deliveryIds: bigint[],
  tasks: Task[],
): Promise<void> {
  await sql`INSERT INTO loads (id, "runId", "loadedAt") VALUES (${id}, ${runId}, ${loadedAt})`;
  const taken = await sql`
    UPDATE deliveries SET "loadId" = ${id}
    WHERE id = ANY (${deliveryIds}::bigint[]) AND "loadId" IS NULL RETURNING 1`;
  if (taken.length !== deliveryIds.length) {
    throw new Error(`Another load took deliveries of ${id}.`);
  }

  const tablesOf = (test: (task: Task) => boolean): string[] =>
    tasks.filter(test).map(({ table }) => table);
  const built = tablesOf(({ purpose }) => purpose === 'build');
  const shrunk = tablesOf(({ change }) => change === 'removes');
  const rewritten = tablesOf(({ change }) => change === 'rewrites');
  await sql`
    INSERT INTO builds (id, "maintainedAt")
    SELECT DISTINCT unnest(${built}::text[]), ${loadedAt}::timestamptz
    ON CONFLICT (id) DO UPDATE SET definition = NULL`;
  await sql`UPDATE builds SET "shrunkAt" = ${loadedAt} WHERE id = ANY (${shrunk}::text[])`;
  await sql`UPDATE builds SET "rewrittenAt" = ${loadedAt} WHERE id = ANY (${rewritten}::text[])`;
}

export interface StoredLoad extends Load {
  runId: string;
  finishedAt: Date | null;
  /** What became of its input, once it has been rolled back: `requeue` or `discard`. */
  rollback: string | null;
  /** Housekeeping has passed it, so it can no longer be rolled back. */
  expired: boolean;
}

export async function markFinished({ sql }: ControlDatabase, id: string): Promise<StoredLoad> {
  const loads = await sql<StoredLoad[]>`
    UPDATE loads SET "finishedAt" = ${new Date()} WHERE id = ${id} RETURNING *`;
  return existing(loads, `load ${id}`);
}

export async function readLoad({ sql }: ControlDatabase, id: string): Promise<StoredLoad | null> {
  const [load = null] = await sql<StoredLoad[]>`SELECT * FROM loads WHERE id = ${id}`;
  return load;
}

/** Newest first. An expired load is left out, since its deliveries may have gone to manifests. */
export function latestLoads({ sql }: ControlDatabase, take: number): Promise<StoredLoad[]> {
  return sql`SELECT * FROM loads WHERE NOT expired ORDER BY id DESC LIMIT ${take}`;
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

export async function hasLoads({ sql }: ControlDatabase): Promise<boolean> {
  return (await sql`SELECT FROM loads LIMIT 1`).length > 0;
}

export async function isLoadUnderWay({ sql }: ControlDatabase): Promise<boolean> {
  const open = await sql`SELECT FROM loads JOIN lease USING ("runId") WHERE "finishedAt" IS NULL`;
  return open.length > 0;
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
