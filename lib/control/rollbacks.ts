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
  return inTransaction(control, async ({ prisma }) => {
    await prisma.delivery.deleteMany({ where: { loadId, id: { in: readAnew } } });
    await prisma.delivery.updateMany({
      where: { loadId },
      data: { loadId: null, appliedAt: null },
    });
  });
}

/** `cursorsOf` names the cursors that go with a table's deliveries. */
export function discardDeliveries(
  control: ControlDatabase,
  loadId: string,
  cursorsOf: (tableId: string) => string[],
): Promise<void> {
  return inTransaction(control, async ({ prisma }) => {
    for (const { tableId } of await prisma.delivery.groupBy({
      by: ['tableId'],
      where: { loadId },
    })) {
      await prisma.cursor.deleteMany({ where: { tableId, name: { in: cursorsOf(tableId) } } });
    }
    await prisma.delivery.deleteMany({ where: { loadId } });
  });
}
