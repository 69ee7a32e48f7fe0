import { randomUUID } from 'node:crypto';
import { BookmarkConflict } from './bookmarks.js';
import { asJson, type ControlDatabase, inTransaction } from './database.js';
import { Prisma } from './generated/client.js';
import type { Job } from './reports.js';
import type { SqlControl } from './sql.js';

/** One table's job in one run. */
export interface PartOwner {
  runId: string;
  tableId: string;
  job: Job;
}

const OPEN = { result: { equals: Prisma.DbNull } };

async function addParts({ sql }: SqlControl, owner: PartOwner, works: unknown[]): Promise<void> {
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
    await transaction.prisma.part.deleteMany({ where: { tableId: owner.tableId, job: owner.job } });
    await transaction.prisma.part.create({
      data: { ...owner, id: randomUUID(), work: {}, result: asJson(outline) },
    });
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

export async function openPartIds(control: ControlDatabase, owner: PartOwner): Promise<string[]> {
  const open = await control.prisma.part.findMany({
    where: { ...owner, ...OPEN },
    select: { id: true },
  });
  return open.map(({ id }) => id);
}

/** Undefined when another worker has done the part. */
export async function readOpenWork(control: ControlDatabase, id: string): Promise<unknown> {
  return (await control.prisma.part.findFirst({ where: { id, ...OPEN } }))?.work;
}

/** Throws BookmarkConflict when another worker has done the part. `rest` is left for others. */
export async function closePart(
  transaction: SqlControl,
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
  where: Pick<PartOwner, 'runId' | 'job'> & Partial<PartOwner>,
): Promise<Map<string, (Result | null)[]>> {
  const parts = await control.prisma.part.findMany({
    where,
    select: { tableId: true, result: true },
  });
  const results = new Map<string, (Result | null)[]>();
  for (const { tableId, result } of parts) {
    const own = results.get(tableId) ?? [];
    results.set(tableId, own);
    own.push(result as Result | null);
  }
  return results;
}

export function countParts({ prisma }: ControlDatabase, owner: PartOwner): Promise<number> {
  return prisma.part.count({ where: owner });
}

/** Notes a batch that has killed its worker. A copy has no other parts. */
export async function recordDeath(
  control: ControlDatabase,
  owner: Omit<PartOwner, 'job'>,
  subjects: string[],
): Promise<void> {
  const data = { ...owner, job: 'copy', id: randomUUID(), work: {}, result: subjects };
  await control.prisma.part.create({ data });
}

export async function readDeaths(
  control: ControlDatabase,
  owner: Omit<PartOwner, 'job'>,
): Promise<string[][]> {
  const results = await readResults<string[]>(control, { ...owner, job: 'copy' });
  return (results.get(owner.tableId) ?? []).filter((subjects) => subjects !== null);
}
