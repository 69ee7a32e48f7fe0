// An applied delivery is either in the control database or in its table's manifest. One
// transaction moves it from the one to the other, so a crash leaves at most an orphan to sweep.
import { isDeepStrictEqual } from 'node:util';
import type { ObjectStore } from '../raw/stores/object-store.js';
import type { Column, DeliveryMode } from '../schema/table-shape.js';
import { asJson, type ControlDatabase, inTransaction } from './database.js';
import type { Prisma } from './generated/client.js';
import { holdsLease } from './lease.js';
import { type ManifestEntry, readManifest, writeManifest } from './manifest-file.js';
import { holdsWholeTable, type Total } from './totals.js';

const DELIVERIES_AT_ONCE = 500;
/** As long as the step that asks for it may take. */
const LONGEST_RESTORE_MILLIS = 600_000;

export interface ManifestOrder {
  runId: string;
  tableId: string;
  appliedBefore: Date;
  /** Otherwise only the last snapshot stays, and the files of the others become orphans. */
  keepsSnapshots: boolean;
}

async function* entriesOf(
  control: ControlDatabase,
  where: Prisma.DeliveryWhereInput,
): AsyncIterable<ManifestEntry> {
  for (let after = 0n; ;) {
    const page = await control.prisma.delivery.findMany({
      where: { ...where, id: { gt: after } },
      include: { files: true },
      orderBy: { id: 'asc' },
      take: DELIVERIES_AT_ONCE,
    });
    if (page.length === 0) return;

    const loadIds = page.flatMap(({ loadId }) => loadId ?? []);
    const loads = await control.prisma.load.findMany({ where: { id: { in: loadIds } } });
    for (const { id, loadId, appliedAt, files, ...delivery } of page) {
      const load = loads.find((candidate) => candidate.id === loadId);
      if (load === undefined || appliedAt === null) throw new Error(`Delivery ${id} has no load.`);
      after = id;
      yield {
        id: String(id),
        sourceTable: delivery.sourceTable,
        mode: delivery.mode as DeliveryMode,
        columns: delivery.columns as unknown as Column[],
        format: delivery.format,
        misfits: Number(delivery.misfits),
        committedAt: delivery.committedAt.toISOString(),
        appliedAt: appliedAt.toISOString(),
        load: { id: load.id, runId: load.runId, loadedAt: load.loadedAt.toISOString() },
        files: files.map(({ key, rows, bytes, oldest, newest }) => ({
          ...(oldest !== null && { oldest, newest }),
          key,
          rows: Number(rows),
          bytes: Number(bytes),
        })),
      };
    }
  }
}

function addToTotals(totals: Total[], entry: ManifestEntry): void {
  const { mode, columns, load } = entry;
  if (holdsWholeTable(entry)) totals.length = 0;

  let total = totals.find((it) => it.mode === mode && isDeepStrictEqual(it.columns, columns));
  if (total === undefined) {
    total = { mode, columns, rows: 0, misfits: 0, loadId: load.id };
    totals.push(total);
  }
  total.misfits += entry.misfits;
  for (const { rows } of entry.files) total.rows += rows;
}

/** Moves a table's old deliveries to a new manifest, after those of its present one. */
export async function moveToManifest(
  control: ControlDatabase,
  store: ObjectStore,
  { runId, tableId, appliedBefore, keepsSnapshots }: ManifestOrder,
): Promise<void> {
  const due = { tableId, appliedAt: { lt: appliedBefore } };
  const present = await control.prisma.manifest.findUnique({ where: { tableId } });
  const lastSnapshot = await control.prisma.delivery.findFirst({
    where: { ...due, mode: { in: ['replace', 'sync'] } },
    orderBy: { id: 'desc' },
  });
  const isSuperseded = (entry: ManifestEntry): boolean =>
    !keepsSnapshots && holdsWholeTable(entry) && BigInt(entry.id) < (lastSnapshot?.id ?? 0n);

  const totals: Total[] = [];
  let moved = 0;
  async function* all(): AsyncIterable<ManifestEntry> {
    if (present) yield* readManifest(store, present.key);
    for await (const entry of entriesOf(control, due)) {
      moved += 1;
      yield entry;
    }
  }
  async function* kept(): AsyncIterable<ManifestEntry> {
    for await (const entry of all()) {
      addToTotals(totals, entry);
      if (!isSuperseded(entry)) yield entry;
    }
  }
  const key = await writeManifest(store, tableId, kept());

  await inTransaction(control, async (transaction) => {
    // The run that took over may have changed these deliveries, or be about to read them.
    if (!(await holdsLease(transaction, runId))) return;
    await transaction.prisma.manifest.deleteMany({ where: { tableId, key: present?.key ?? '' } });
    await transaction.prisma.manifest.create({ data: { tableId, key, totals: asJson(totals) } });
    const { count } = await transaction.prisma.delivery.deleteMany({ where: due });
    if (count !== moved) throw new Error(`The old deliveries of ${tableId} changed meanwhile.`);
  });
}

async function insertEntries(
  transaction: ControlDatabase,
  tableId: string,
  entries: ManifestEntry[],
): Promise<void> {
  const rows = entries.map(({ id, load, files, columns, ...rest }) => ({
    load: { ...load, finishedAt: rest.appliedAt, expired: true },
    delivery: { ...rest, id: BigInt(id), tableId, loadId: load.id, columns: asJson(columns) },
    files: files.map((file) => ({ ...file, deliveryId: BigInt(id) })),
  }));
  await transaction.prisma.load.createMany({
    data: rows.map(({ load }) => load),
    skipDuplicates: true,
  });
  await transaction.prisma.delivery.createMany({ data: rows.map(({ delivery }) => delivery) });
  await transaction.prisma.rawFile.createMany({ data: rows.flatMap(({ files }) => files) });
}

/** Brings all of a table's deliveries back, with their ids, until the next housekeeping. */
export async function restoreDeliveries(
  control: ControlDatabase,
  store: ObjectStore,
  tableId: string,
): Promise<void> {
  const restore = async (transaction: ControlDatabase): Promise<void> => {
    const [manifest] = await transaction.sql<{ key: string }[]>`
      DELETE FROM manifests WHERE "tableId" = ${tableId} RETURNING key`;
    if (manifest === undefined) return;

    const page: ManifestEntry[] = [];
    for await (const entry of readManifest(store, manifest.key)) {
      page.push(entry);
      if (page.length < DELIVERIES_AT_ONCE) continue;
      await insertEntries(transaction, tableId, page.splice(0));
    }
    await insertEntries(transaction, tableId, page);
  };
  await inTransaction(control, restore, { timeout: LONGEST_RESTORE_MILLIS });
}

/** Those of these keys that are neither a delivery's file nor a table's manifest. */
export async function unregisteredKeys(
  control: ControlDatabase,
  store: ObjectStore,
  keys: string[],
): Promise<string[]> {
  // In one statement, or a delivery on its way between the two places would be seen in neither.
  const registered = await control.sql<{ key: string; folder: string | null }[]>`
    SELECT key, NULL AS folder FROM raw_files WHERE key = ANY (${keys}::text[])
    UNION ALL SELECT file->>'key', NULL FROM snapshot_parts, jsonb_array_elements(files) AS file
    UNION ALL SELECT key, replace("tableId", '.', '/') || '/' FROM manifests`;

  const unknown = new Set(keys);
  for (const { key } of registered) unknown.delete(key);
  for (const { key, folder } of registered) {
    if (folder === null || !keys.some((it) => it.startsWith(folder))) continue;
    for await (const { files } of readManifest(store, key)) {
      for (const file of files) unknown.delete(file.key);
    }
  }
  return [...unknown];
}
