import { randomBytes } from 'node:crypto';
import type { ControlDatabase } from './database.js';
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
  { sql }: ControlDatabase,
  subject?: string,
): Promise<string[]> {
  const tombstones = await sql<{ digest: string }[]>`
    SELECT digest FROM tombstones WHERE ${subject === undefined} OR subject = ${subject}`;
  return tombstones.map(({ digest }) => digest);
}

/** Says whether any was new. */
export async function addTombstones(
  { sql }: ControlDatabase,
  subject: string,
  digests: string[],
): Promise<boolean> {
  const added = await sql`
    INSERT INTO tombstones (subject, digest)
    SELECT ${subject}, digest FROM unnest(${digests}::text[]) AS digest ORDER BY digest
    ON CONFLICT DO NOTHING RETURNING 1`;
  return added.length > 0;
}

export async function saveErasure(
  { sql }: ControlDatabase,
  erasure: Pick<StoredErasure, 'id' | 'subject' | 'record'> & { finishedAt?: Date },
): Promise<void> {
  const { id, subject, record, finishedAt } = erasure;
  await sql`
    INSERT INTO erasures (id, subject, record, "orderedAt", "finishedAt")
    VALUES (${id}, ${subject}, ${JSON.stringify(record)}::jsonb, ${new Date()}, ${finishedAt})
    ON CONFLICT (id) DO UPDATE SET subject = excluded.subject, record = excluded.record,
      "finishedAt" = coalesce(excluded."finishedAt", erasures."finishedAt")`;
}

/** Oldest first. */
export function readErasures(
  { sql }: ControlDatabase,
  { id, onlyUnfinished = false }: { id?: string; onlyUnfinished?: boolean },
): Promise<StoredErasure[]> {
  return sql`
    SELECT * FROM erasures
    WHERE (${id === undefined} OR id = ${id}) AND (${!onlyUnfinished} OR "finishedAt" IS NULL)
    ORDER BY "orderedAt"`;
}

/** What earlier runs have noted of these tables may quote their rows. */
export async function forgetNotes(
  { sql }: ControlDatabase,
  tableIds: string[],
  runId: string,
): Promise<void> {
  await sql`
    UPDATE run_tables SET warnings = '{}', errors = CASE WHEN cardinality(errors) > 0
      THEN ARRAY['Its message was removed by an erasure.'] ELSE errors END
    WHERE "runId" <> ${runId} AND "tableId" = ANY (${tableIds}::text[])`;
  await sql`
    UPDATE metrics SET errors = '{}', "firstDevice" = NULL, "lastDevice" = NULL
    WHERE "runId" <> ${runId} AND collection = ANY (${tableIds}::text[])`;
  await sql`
    UPDATE parts SET work = '{}', result = CASE WHEN result ? 'findings'
      THEN result || '{"findings": [], "unreachable": []}' ELSE result END
    WHERE "runId" <> ${runId} AND "tableId" = ANY (${tableIds}::text[])`;
}
