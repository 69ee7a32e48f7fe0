import { type ControlDatabase, inTransaction } from './database.js';

/** Which of these hashes have neither an entry nor a tombstone. */
export async function newToVault(control: ControlDatabase, hashes: string[]): Promise<string[]> {
  const rows = await control.sql<{ hash: string }[]>`
    SELECT hash FROM unnest(${hashes}::text[]) AS given (hash)
    WHERE NOT EXISTS (SELECT FROM vault WHERE vault.hash = given.hash)`;
  return rows.map(({ hash }) => hash);
}

/** Leaves entries and tombstones as they are. Sorted, so that workers cannot deadlock. */
export async function addToVault(
  control: ControlDatabase,
  entries: { hash: string; sealed: Buffer }[],
): Promise<void> {
  const hashes = entries.map(({ hash }) => hash);
  const values = entries.map(({ sealed }) => sealed.toString('base64'));
  await control.sql`
    INSERT INTO vault (hash, sealed)
    SELECT hash, decode(sealed, 'base64')
    FROM unnest(${hashes}::text[], ${values}::text[]) AS given (hash, sealed)
    ORDER BY hash
    ON CONFLICT DO NOTHING`;
}

/** Null stands for an erased value. A hash that the vault never had is absent. */
export async function readVault(
  control: ControlDatabase,
  hashes: string[],
): Promise<Map<string, Buffer | null>> {
  const rows = await control.sql<{ hash: string; sealed: Buffer | null }[]>`
    SELECT hash, sealed FROM vault WHERE hash = ANY (${hashes}::text[])`;
  return new Map(rows.map(({ hash, sealed }) => [hash, sealed]));
}

/** Leaves a tombstone for each hash, and returns how many of them had a value. */
export async function eraseFromVault(control: ControlDatabase, hashes: string[]): Promise<number> {
  const erasedAt = new Date();
  return inTransaction(control, async ({ sql }) => {
    await sql`
      INSERT INTO vault (hash, "erasedAt")
      SELECT hash, ${erasedAt} FROM unnest(${hashes}::text[]) AS hash ORDER BY hash
      ON CONFLICT DO NOTHING`;
    const erased = await sql`
      UPDATE vault SET sealed = NULL, "erasedAt" = ${erasedAt}
      WHERE hash = ANY (${hashes}::text[]) AND "erasedAt" IS NULL RETURNING 1`;
    return erased.length;
  });
}

export async function countErasures({ sql }: ControlDatabase): Promise<number> {
  const [{ count }] = await sql<[{ count: number }]>`SELECT count("erasedAt")::int FROM vault`;
  return count;
}

export interface KeyFingerprint {
  purpose: string;
  fingerprint: string;
}

export function readKeyFingerprints({ sql }: ControlDatabase): Promise<KeyFingerprint[]> {
  return sql`SELECT * FROM key_fingerprints`;
}

/** The first for each purpose stays. */
export async function addKeyFingerprints(
  { sql }: ControlDatabase,
  fingerprints: KeyFingerprint[],
): Promise<void> {
  await sql`
    INSERT INTO key_fingerprints
    SELECT * FROM jsonb_populate_recordset(NULL::key_fingerprints, ${JSON.stringify(fingerprints)}::jsonb)
    ON CONFLICT DO NOTHING`;
}
