// An applied delivery is either in the control database or in its table's manifest. One
// transaction moves it from the one to the other, so a crash leaves at most an orphan to sweep.
import { isDeepStrictEqual } from 'node:util';
import type { WrittenFile } from '../raw/parquet/file-series.js';
import type { ObjectStore } from '../raw/stores/object-store.js';
import type { Column, DeliveryMode } from '../schema/table-shape.js';
import { type ControlDatabase, inTransaction } from './database.js';
import type { Delivery, RawFile } from './generated/client.js';
import { holdsLease } from './lease.js';
import type { StoredLoad } from './loads.js';
import { type ManifestEntry, readManifest, writeManifest } from './manifest-file.js';
import { holdsWholeTable, type Total } from './totals.js';

const DELIVERIES_AT_ONCE = 500;

export interface ManifestOrder {
  runId: string;
  tableId: string;
  appliedBefore: Date;
  /** Otherwise only the last snapshot stays, and the files of the others become orphans. */
  keepsSnapshots: boolean;
}

interface DeliveryRow extends Delivery, Pick<StoredLoad, 'runId' | 'loadedAt'> {
  files: (WrittenFile & Pick<RawFile, 'oldest' | 'newest'>)[];
}

function entryOf({ id, loadId, appliedAt, files, ...delivery }: DeliveryRow): ManifestEntry {
  if (loadId === null || appliedAt === null) throw new Error(`Delivery ${id} has no load.`);
  return {
    id: String(id),
    sourceTable: delivery.sourceTable,
    mode: delivery.mode as DeliveryMode,
    columns: delivery.columns as unknown as Column[],
    format: delivery.format,
    misfits: Number(delivery.misfits),
    committedAt: delivery.committedAt.toISOString(),
    appliedAt: appliedAt.toISOString(),
    load: { id: loadId, runId: delivery.runId, loadedAt: delivery.loadedAt.toISOString() },
    files: files.map(({ key, rows, bytes, oldest, newest }) => ({
      ...(oldest !== null && { oldest, newest }),
      key,
      rows,
      bytes,
    })),
  };
}

async function* entriesOf(
  { sql }: ControlDatabase,
  { tableId, appliedBefore }: ManifestOrder,
): AsyncIterable<ManifestEntry> {
  for (let after = 0n; ;) {
    const page = await sql<DeliveryRow[]>`
      SELECT d.*, "runId", "loadedAt",
        (SELECT coalesce(json_agg(file), '[]') FROM raw_files file WHERE "deliveryId" = d.id) AS files
      FROM deliveries d JOIN loads ON loads.id = "loadId"
      WHERE "tableId" = ${tableId} AND "appliedAt" < ${appliedBefore} AND d.id > ${after}
      ORDER BY d.id LIMIT ${DELIVERIES_AT_ONCE}`;
    const last = page.at(-1);
    if (last === undefined) return;
    after = last.id;
    yield* page.map(entryOf);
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
  order: ManifestOrder,
): Promise<void> {
  const { runId, tableId, appliedBefore, keepsSnapshots } = order;
  const [present] = await control.sql<{ key: string }[]>`
    SELECT key FROM manifests WHERE "tableId" = ${tableId}`;
  const [lastSnapshot] = await control.sql<{ id: bigint }[]>`
    SELECT id FROM deliveries
    WHERE "tableId" = ${tableId} AND "appliedAt" < ${appliedBefore} AND mode IN ('replace', 'sync')
    ORDER BY id DESC LIMIT 1`;
  const isSuperseded = (entry: ManifestEntry): boolean =>
    !keepsSnapshots && holdsWholeTable(entry) && BigInt(entry.id) < (lastSnapshot?.id ?? 0n);

  const totals: Total[] = [];
  let moved = 0;
  async function* all(): AsyncIterable<ManifestEntry> {
    if (present) yield* readManifest(store, present.key);
    for await (const entry of entriesOf(control, order)) {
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
    const { sql } = transaction;
    await sql`DELETE FROM manifests WHERE "tableId" = ${tableId} AND key = ${present?.key}`;
    await sql`
      INSERT INTO manifests ("tableId", key, totals)
      VALUES (${tableId}, ${key}, ${JSON.stringify(totals)}::jsonb)`;
    const [{ count }] = await sql<[{ count: number }]>`
      WITH moved AS (
        DELETE FROM deliveries WHERE "tableId" = ${tableId} AND "appliedAt" < ${appliedBefore} RETURNING 1
      )
      SELECT count(*)::int FROM moved`;
    if (count !== moved) throw new Error(`The old deliveries of ${tableId} changed meanwhile.`);
  });
}

async function insertEntries(
  { sql }: ControlDatabase,
  tableId: string,
  entries: ManifestEntry[],
): Promise<void> {
  const loads = entries.map(({ load, appliedAt }) => ({ ...load, finishedAt: appliedAt }));
  const deliveries = entries.map((entry) => ({ ...entry, tableId, loadId: entry.load.id }));
  const files = entries.flatMap(({ id, files }) =>
    files.map((file) => ({ ...file, deliveryId: id })),
  );
  await sql`
    INSERT INTO loads (id, "runId", "loadedAt", "finishedAt", expired)
    SELECT id, "runId", "loadedAt", "finishedAt", true
    FROM jsonb_populate_recordset(NULL::loads, ${JSON.stringify(loads)}::jsonb)
    ON CONFLICT DO NOTHING`;
  await sql`
    INSERT INTO deliveries
    SELECT * FROM jsonb_populate_recordset(NULL::deliveries, ${JSON.stringify(deliveries)}::jsonb)`;
  await sql`
    INSERT INTO raw_files
    SELECT * FROM jsonb_populate_recordset(NULL::raw_files, ${JSON.stringify(files)}::jsonb)`;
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
  await inTransaction(control, restore);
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
