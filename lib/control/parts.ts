import { randomUUID } from 'node:crypto';
import { BookmarkConflict } from './bookmarks.js';
import { type ControlDatabase, inTransaction } from './database.js';
import type { Job } from './reports.js';

/** One table's job in one run. */
export interface PartOwner {
  runId: string;
  tableId: string;
  job: Job;
}

/** Notes something that needs no worker. False if a part has that id already. */
export async function addClosedPart(
  { sql }: ControlDatabase,
  { runId, tableId, job }: PartOwner,
  { id = randomUUID(), result = {} }: { id?: string; result?: unknown },
): Promise<boolean> {
  const added = await sql`
    INSERT INTO parts (id, "runId", "tableId", job, work, result)
    VALUES (${id}, ${runId}, ${tableId}, ${job}, '{}', ${JSON.stringify(result)}::jsonb)
    ON CONFLICT DO NOTHING RETURNING 1`;
  return added.length > 0;
}

async function addParts(
  { sql }: ControlDatabase,
  owner: PartOwner,
  works: unknown[],
): Promise<void> {
  const parts = works.map((work) => ({ id: randomUUID(), work }));
  await sql`
    INSERT INTO parts (id, "runId", "tableId", job, work)
    SELECT id, ${owner.runId}, ${owner.tableId}, ${owner.job}, coalesce(work, 'null')
    FROM jsonb_to_recordset(${JSON.stringify(parts)}::jsonb) AS part (id text, work jsonb)`;
}

/** Takes the place of the table's earlier parts. `outline` is a result that needs no worker. */
export async function startParts(
  control: ControlDatabase,
  owner: PartOwner,
  works: unknown[],
  outline: unknown,
): Promise<void> {
  await inTransaction(control, async (transaction) => {
    await transaction.sql`
      DELETE FROM parts WHERE "tableId" = ${owner.tableId} AND job = ${owner.job}`;
    await addClosedPart(transaction, owner, { result: outline });
    await addParts(transaction, owner, works);
  });
}

/** Hands an earlier verify's parts to this run, and opens those in which it repaired rows. */
export async function reopenRepaired(
  control: ControlDatabase,
  { runId, tableId }: PartOwner,
  earlierRunId: string,
): Promise<void> {
  await control.sql`
    UPDATE parts SET "runId" = ${runId},
      result = CASE WHEN (result->>'repaired')::bigint = 0 THEN result END
    WHERE "runId" = ${earlierRunId} AND "tableId" = ${tableId} AND job = 'verify'`;
}

export async function openPartIds(
  { sql }: ControlDatabase,
  { runId, tableId, job }: PartOwner,
): Promise<string[]> {
  const open = await sql<{ id: string }[]>`
    SELECT id FROM parts
    WHERE "runId" = ${runId} AND "tableId" = ${tableId} AND job = ${job} AND result IS NULL`;
  return open.map(({ id }) => id);
}

/** Undefined when another worker has done the part. */
export async function readOpenWork(control: ControlDatabase, id: string): Promise<unknown> {
  const [part] = await control.sql<{ work: unknown }[]>`
    SELECT work FROM parts WHERE id = ${id} AND result IS NULL`;
  return part?.work;
}

/** Throws BookmarkConflict when another worker has done the part. `rest` is left for others. */
export async function closePart(
  transaction: ControlDatabase,
  id: string,
  result: unknown,
  rest: unknown[] = [],
): Promise<void> {
  const [closed] = await transaction.sql<PartOwner[]>`
    UPDATE parts SET result = ${JSON.stringify(result)}::jsonb WHERE id = ${id} AND result IS NULL
    RETURNING "runId", "tableId", job`;
  if (closed === undefined) throw new BookmarkConflict(id);
  await addParts(transaction, closed, rest);
}

/** By table. A part that is still open gives null. */
export async function readResults<Result>(
  control: ControlDatabase,
  { runId, tableId, job }: Pick<PartOwner, 'runId' | 'job'> & Partial<PartOwner>,
): Promise<Map<string, (Result | null)[]>> {
  const parts = await control.sql<{ tableId: string; result: Result | null }[]>`
    SELECT "tableId", result FROM parts
    WHERE "runId" = ${runId} AND job = ${job} AND (${tableId === undefined} OR "tableId" = ${tableId})`;
  const results = new Map<string, (Result | null)[]>();
  for (const { tableId, result } of parts) {
    const own = results.get(tableId) ?? [];
    results.set(tableId, own);
    own.push(result);
  }
  return results;
}

export async function countParts(
  { sql }: ControlDatabase,
  { runId, tableId, job }: PartOwner,
): Promise<number> {
  const [{ count }] = await sql<[{ count: number }]>`
    SELECT count(*)::int FROM parts WHERE "runId" = ${runId} AND "tableId" = ${tableId} AND job = ${job}`;
  return count;
}

/** Notes a batch that has killed its worker. A copy has no other parts. */
export async function recordDeath(
  control: ControlDatabase,
  owner: Omit<PartOwner, 'job'>,
  subjects: string[],
): Promise<void> {
  await addClosedPart(control, { ...owner, job: 'copy' }, { result: subjects });
}

export async function readDeaths(
  control: ControlDatabase,
  owner: Omit<PartOwner, 'job'>,
): Promise<string[][]> {
  const results = await readResults<string[]>(control, { ...owner, job: 'copy' });
  return (results.get(owner.tableId) ?? []).filter((subjects) => subjects !== null);
}
