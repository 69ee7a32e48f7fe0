import type { Build, Load } from '../plan/inputs.js';
import type { Counts, Task } from '../plan/plan.js';
import { DEAD_LETTERS, DISMISSED_LETTERS } from '../schema/table-shape.js';
import type { ControlDatabase } from './database.js';

export function readBuilds({ sql }: ControlDatabase, ids?: string[]): Promise<Build[]> {
  return sql`
    SELECT * FROM builds WHERE ${ids === undefined} OR id = ANY (${ids ?? []}::text[]) ORDER BY id`;
}

export async function isBuilt({ sql }: ControlDatabase, id: string): Promise<boolean> {
  return (await sql`SELECT FROM builds WHERE id = ${id} AND "builtAt" IS NOT NULL`).length > 0;
}

/** A load that was under way at `time` counts as later. */
export async function builtSince(
  control: ControlDatabase,
  ids: string[],
  time: Date,
): Promise<boolean> {
  const built = await control.sql`
    SELECT FROM builds
    WHERE id = ANY (${ids}::text[]) AND ("builtAt" > ${time} OR "builtAt" IN (
      SELECT "loadedAt" FROM loads WHERE "finishedAt" > ${time}))`;
  return built.length > 0;
}

export interface BuiltTable extends Pick<Task, 'table' | 'definition'> {
  orphans: Counts['orphans'];
}

/** A task applies every delivery of its table up to its own load. */
export async function recordBuilt(
  { sql }: ControlDatabase,
  load: Load,
  built: BuiltTable[],
): Promise<void> {
  const ids = built.map(({ table }) => table);
  await sql`DELETE FROM rebuilds WHERE "tableId" = ANY (${ids}::text[])`;
  await sql`
    UPDATE deliveries SET "appliedAt" = ${new Date()}
    WHERE "tableId" = ANY (${ids}::text[]) AND "loadId" <= ${load.id} AND "appliedAt" IS NULL`;
  await sql`
    UPDATE builds SET "builtAt" = ${load.loadedAt}, definition = built.definition,
      orphans = coalesce(built.orphans, builds.orphans)
    FROM jsonb_to_recordset(${JSON.stringify(built)}::jsonb)
      AS built ("table" text, definition text, orphans int)
    WHERE id = built.table`;

  // Rules write dead letters too, and a dismissal changes which of them count.
  const changesLetters = built.some(
    ({ table, orphans }) => orphans !== undefined || table === DISMISSED_LETTERS.id,
  );
  if (!changesLetters) return;
  await sql`
    UPDATE builds SET "builtAt" = ${load.loadedAt}, "rewrittenAt" = ${load.loadedAt}
    WHERE id = ${DEAD_LETTERS.id}`;
}

export async function recordMaintained(
  { sql }: ControlDatabase,
  load: Load,
  table: string,
): Promise<void> {
  await sql`UPDATE builds SET "maintainedAt" = ${load.loadedAt} WHERE id = ${table}`;
}
