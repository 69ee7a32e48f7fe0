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
  const rows = await control.sql<{ hash: string; sealed: Uint8Array | null }[]>`
    SELECT hash, sealed FROM vault WHERE hash = ANY (${hashes}::text[])`;
  return new Map(rows.map(({ hash, sealed }) => [hash, sealed && Buffer.from(sealed)]));
}

/** Leaves a tombstone for each hash, and returns how many of them had a value. */
export async function eraseFromVault(control: ControlDatabase, hashes: string[]): Promise<number> {
  const erasedAt = new Date();
  return inTransaction(control, async ({ prisma }) => {
    await prisma.vaultEntry.createMany({
      data: hashes.toSorted().map((hash) => ({ hash, erasedAt })),
      skipDuplicates: true,
    });
    const { count } = await prisma.vaultEntry.updateMany({
      where: { hash: { in: hashes }, erasedAt: null },
      data: { sealed: null, erasedAt },
    });
    return count;
  });
}

export function countErasures(control: ControlDatabase): Promise<number> {
  return control.prisma.vaultEntry.count({ where: { erasedAt: { not: null } } });
}

export interface KeyFingerprint {
  purpose: string;
  fingerprint: string;
}

export function readKeyFingerprints({ prisma }: ControlDatabase): Promise<KeyFingerprint[]> {
  return prisma.keyFingerprint.findMany();
}

/** The first for each purpose stays. */
export async function addKeyFingerprints(
  { prisma }: ControlDatabase,
  data: KeyFingerprint[],
): Promise<void> {
  await prisma.keyFingerprint.createMany({ data, skipDuplicates: true });
}
