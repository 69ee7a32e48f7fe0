import { randomBytes } from 'node:crypto';
import { asJson, type ControlDatabase } from './database.js';
import { addKeyFingerprints, readKeyFingerprints } from './vault.js';

const SALT = 'tombstones';

/** What an erasure has found and removed. */
export interface ErasureRecord {
  /** How many subjects were named. */
  values: number;
  tables: { table: string; rows: number }[];
  vaultValues: number;
  archivedFiles?: number;
  /** For an erasure of what was loaded before these masks. Its rows stay. */
  unmasked?: { table: string; masks: string[] };
}

export interface StoredErasure {
  id: string;
  subject: string;
  orderedAt: Date;
  finishedAt: Date | null;
  record: ErasureRecord;
}

/** Made at the first call. */
export async function readSalt(control: ControlDatabase): Promise<string> {
  const stored = (await readKeyFingerprints(control)).find(({ purpose }) => purpose === SALT);
  if (stored) return stored.fingerprint;
  await addKeyFingerprints(control, [
    { purpose: SALT, fingerprint: randomBytes(16).toString('hex') },
  ]);
  return readSalt(control);
}

/** Without a subject, those of all. */
export async function readTombstones(
  { prisma }: ControlDatabase,
  subject?: string,
): Promise<string[]> {
  return (await prisma.tombstone.findMany({ where: { subject } })).map(({ digest }) => digest);
}

/** Says whether any was new. */
export async function addTombstones(
  { prisma }: ControlDatabase,
  subject: string,
  digests: string[],
): Promise<boolean> {
  const data = digests.toSorted().map((digest) => ({ subject, digest }));
  return (await prisma.tombstone.createMany({ data, skipDuplicates: true })).count > 0;
}

export async function saveErasure(
  { prisma }: ControlDatabase,
  { record, ...erasure }: Pick<StoredErasure, 'id' | 'subject' | 'record'> & { finishedAt?: Date },
): Promise<void> {
  const data = { ...erasure, record: asJson(record) };
  await prisma.erasure.upsert({ where: { id: erasure.id }, create: data, update: data });
}

/** Oldest first. */
export async function readErasures(
  { prisma }: ControlDatabase,
  where: { id?: string; finishedAt?: null } = {},
): Promise<StoredErasure[]> {
  const erasures = await prisma.erasure.findMany({ where, orderBy: { orderedAt: 'asc' } });
  return erasures as unknown as StoredErasure[];
}

/** What earlier runs have noted of these tables may quote their rows. */
export async function forgetNotes(
  { prisma, sql }: ControlDatabase,
  tableIds: string[],
  runId: string,
): Promise<void> {
  const earlier = { runId: { not: runId } };
  const where = { ...earlier, tableId: { in: tableIds } };
  const errors = ['Its message was removed by an erasure.'];
  await prisma.runTable.updateMany({ where, data: { warnings: [] } });
  await prisma.runTable.updateMany({
    where: { ...where, errors: { isEmpty: false } },
    data: { errors },
  });
  await prisma.metrics.updateMany({
    where: { ...earlier, collection: { in: tableIds } },
    data: { errors: [], firstDevice: null, lastDevice: null },
  });
  await sql`
    UPDATE parts SET work = '{}', result = CASE WHEN result ? 'findings'
      THEN result || '{"findings": [], "unreachable": []}' ELSE result END
    WHERE "runId" <> ${runId} AND "tableId" = ANY (${tableIds}::text[])`;
}
