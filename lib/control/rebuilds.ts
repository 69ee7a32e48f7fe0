import type { Rebuild } from '../plan/inputs.js';
import type { ObjectStore } from '../raw/stores/object-store.js';
import { type ControlDatabase, inTransaction } from './database.js';
import { appliedDeliveries } from './deliveries.js';
import type { Rebuild as RebuildOrder } from './generated/client.js';
import { restoreDeliveries } from './manifests.js';

// A table's deliveries are restored before it is ordered to be made from raw, so a manifest that
// cannot be read refuses the order. Housekeeping leaves them alone until it is carried out.

/** Stands for the load in a rebuild that undoes none. */
const NO_LOAD = '';

export async function orderRebuild(
  control: ControlDatabase,
  raw: ObjectStore,
  tableIds: string[],
): Promise<void> {
  for (const tableId of tableIds) await restoreDeliveries(control, raw, tableId);
  await control.sql`
    INSERT INTO rebuilds ("tableId", "loadId", "fromRaw")
    SELECT unnest(${tableIds}::text[]), ${NO_LOAD}, true ON CONFLICT DO NOTHING`;
}

/** The point of no return: from here on, every run's `prepare` goes on with the rollback. */
export async function orderUndoing(
  control: ControlDatabase,
  raw: ObjectStore,
  { loadId, rollback }: { loadId: string; rollback: 'requeue' | 'discard' },
  tables: { table: string; fromRaw: boolean; since: string }[],
): Promise<void> {
  for (const { table, fromRaw } of tables) {
    if (fromRaw) await restoreDeliveries(control, raw, table);
  }
  await inTransaction(control, async ({ sql }) => {
    await sql`UPDATE loads SET rollback = ${rollback} WHERE id = ${loadId}`;
    await sql`
      INSERT INTO rebuilds ("tableId", "loadId", "fromRaw", since)
      SELECT "table", ${loadId}, "fromRaw", since
      FROM jsonb_to_recordset(${JSON.stringify(tables)}::jsonb)
        AS undoing ("table" text, "fromRaw" boolean, since timestamptz)`;
  });
}

export async function isBeingUndone({ sql }: ControlDatabase, loadId: string): Promise<boolean> {
  return (await sql`SELECT FROM rebuilds WHERE "loadId" = ${loadId}`).length > 0;
}

/** What rollbacks and rebuilds, this run's or interrupted ones, have left to do for each table. */
export async function pendingRebuilds(
  control: ControlDatabase,
  locate: (key: string) => string,
): Promise<Map<string, Rebuild>> {
  const orders = await control.sql<RebuildOrder[]>`SELECT * FROM rebuilds ORDER BY since`;
  const rebuilds = new Map<string, Rebuild>();
  for (const tableId of new Set(orders.map((order) => order.tableId))) {
    const own = orders.filter((order) => order.tableId === tableId);
    const fromRaw = own.some((order) => order.fromRaw);

    rebuilds.set(tableId, {
      undone: own.map(({ loadId }) => loadId).filter((id) => id !== NO_LOAD),
      appliesRulesAnew: own.some(({ loadId }) => loadId === NO_LOAD),
      fromRaw,
      since: own[0]?.since ?? undefined,
      applied: fromRaw ? await appliedDeliveries(control, tableId, locate) : [],
    });
  }
  return rebuilds;
}
