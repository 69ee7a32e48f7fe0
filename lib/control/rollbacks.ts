import { type ControlDatabase, inTransaction } from './database.js';

/** The loads that are being rolled back, and still have their input. */
export function loadsToRelease({
  sql,
}: ControlDatabase): Promise<{ id: string; rollback: string }[]> {
  return sql`
    SELECT id, rollback FROM loads
    WHERE rollback IS NOT NULL AND EXISTS (SELECT FROM deliveries WHERE "loadId" = loads.id)`;
}

/** Leaves a load's deliveries for the next one, but for those that are to be read anew. */
export function requeueDeliveries(
  control: ControlDatabase,
  loadId: string,
  readAnew: bigint[],
): Promise<void> {
  return inTransaction(control, async ({ sql }) => {
    await sql`DELETE FROM deliveries WHERE "loadId" = ${loadId} AND id = ANY (${readAnew}::bigint[])`;
    await sql`UPDATE deliveries SET "loadId" = NULL, "appliedAt" = NULL WHERE "loadId" = ${loadId}`;
  });
}

/** `cursorsOf` names the cursors that go with a table's deliveries. */
export function discardDeliveries(
  control: ControlDatabase,
  loadId: string,
  cursorsOf: (tableId: string) => string[],
): Promise<void> {
  return inTransaction(control, async ({ sql }) => {
    const tables = await sql<{ tableId: string }[]>`
      SELECT DISTINCT "tableId" FROM deliveries WHERE "loadId" = ${loadId}`;
    for (const { tableId } of tables) {
      await sql`
        DELETE FROM cursors WHERE "tableId" = ${tableId} AND name = ANY (${cursorsOf(tableId)}::text[])`;
    }
    await sql`DELETE FROM deliveries WHERE "loadId" = ${loadId}`;
  });
}
