import type { ControlDatabase } from './database.js';

/** Comes first, so that no load is rolled back once a part of what that takes may be gone. */
export async function expireLoads(control: ControlDatabase, before: Date): Promise<void> {
  await control.sql`
    UPDATE loads SET expired = true
    WHERE NOT expired AND ("loadedAt" < ${before}
      OR id <= (SELECT max("loadId") FROM deliveries WHERE "appliedAt" < ${before}))`;
}

/** Runs go with their metrics and findings. */
export async function forgetRecords(control: ControlDatabase, before: Date): Promise<void> {
  await control.sql`DELETE FROM runs WHERE "endedAt" < ${before}`;
  await control.sql`
    DELETE FROM landed_files
    WHERE coalesce("returnedAt", "archivedAt") < ${before}
      AND "tableId" NOT IN (SELECT "tableId" FROM rebuilds)`;
  // An export's last shipment tells whether another is due.
  await control.sql`
    DELETE FROM shipments s
    WHERE "startedAt" < ${before}
      AND "startedAt" < (SELECT max("startedAt") FROM shipments WHERE "exportName" = s."exportName")`;
  // The newest load stays, since the next one's id must be greater.
  await control.sql`
    DELETE FROM loads l
    WHERE expired AND id < (SELECT max(id) FROM loads)
      AND NOT EXISTS (SELECT FROM deliveries WHERE "loadId" = l.id)`;
}

/** A table that a rollback or rebuild has yet to reach needs all its records, and is left out. */
export async function tablesAppliedBefore(
  control: ControlDatabase,
  before: Date,
): Promise<string[]> {
  const tables = await control.sql<{ tableId: string }[]>`
    SELECT "tableId" FROM deliveries WHERE "appliedAt" < ${before}
    EXCEPT SELECT "tableId" FROM rebuilds ORDER BY 1`;
  return tables.map(({ tableId }) => tableId);
}

export async function createdAt({ sql }: ControlDatabase): Promise<Date> {
  const [{ since }] = await sql<[{ since: Date }]>`
    SELECT min("appliedAt") AS since FROM migrations`;
  return since;
}
