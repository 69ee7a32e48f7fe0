import type {
  BookmarkMoves,
  BookmarkReader,
  DeviceBookmark,
} from '../connectors/shared/bookmarks.js';
import type { Json } from '../json.js';
import type { ControlDatabase } from './database.js';

/** Another worker moved a bookmark first, so this one's rows would be doubles. */
export class BookmarkConflict extends Error {
  override name = 'BookmarkConflict';
}

/** A table's position in its source's log. It is read only by name, so no connector sees it. */
export const LOG_CURSOR = 'log';

interface Versioned {
  name: string;
  version: bigint;
}

/** The version of each bookmark as it was last read or written. */
class Versions {
  private readonly seen = new Map<string, bigint>();

  /** Null stands for a bookmark that did not exist. */
  of(name: string): string | null {
    return this.seen.get(name)?.toString() ?? null;
  }

  hasAll(rows: Versioned[]): boolean {
    return rows.every(({ name, version }) => this.seen.get(name) === version);
  }

  remember(rows: Versioned[]): void {
    for (const { name, version } of rows) this.seen.set(name, version);
  }

  forget(names: string[]): void {
    for (const name of names) this.seen.delete(name);
  }
}

/** Remembers what it read, and moves a bookmark only if nobody has moved it since. */
export class TableBookmarks implements BookmarkReader {
  private readonly deviceVersions = new Versions();
  private readonly cursorVersions = new Versions();

  constructor(
    private readonly control: ControlDatabase,
    readonly tableId: string,
  ) {}

  async devices(ids?: string[]): Promise<Map<string, DeviceBookmark>> {
    const rows = await this.control.sql<(Versioned & DeviceBookmark)[]>`
      SELECT "idDevice" AS name, version, state,
             (extract(epoch FROM lastts) * 1000)::float8 AS lastts
      FROM lastts
      WHERE collection = ${this.tableId}
        AND (${ids === undefined} OR "idDevice" = ANY (${ids ?? []}::text[]))`;
    this.deviceVersions.remember(rows);
    return new Map(rows.map(({ name, lastts, state }) => [name, { lastts, state }]));
  }

  async cursors(names?: string[]): Promise<Map<string, Json>> {
    const rows = await this.control.sql<(Versioned & { value: Json })[]>`
      SELECT name, version, value
      FROM cursors
      WHERE "tableId" = ${this.tableId}
        AND (${names === undefined} AND name <> ${LOG_CURSOR}
          OR name = ANY (${names ?? []}::text[]))`;
    this.cursorVersions.remember(rows);
    return new Map(rows.map(({ name, value }) => [name, value]));
  }

  async cursorsUnder(prefix: string): Promise<Map<string, Json>> {
    const rows = await this.control.sql<(Versioned & { value: Json })[]>`
      SELECT name, version, value
      FROM cursors
      WHERE "tableId" = ${this.tableId} AND starts_with(name, ${prefix})
      ORDER BY name`;
    this.cursorVersions.remember(rows);
    return new Map(rows.map(({ name, value }) => [name, value]));
  }

  /** Throws BookmarkConflict, which must roll the transaction back and end this reader's use. */
  async move(transaction: ControlDatabase, { devices, cursors }: BookmarkMoves): Promise<void> {
    // One commit per table at a time: no deadlocks, and delivery ids follow the commit order.
    await transaction.sql`
      SELECT pg_advisory_xact_lock(hashtext(current_schema()), hashtext(${this.tableId}))::text`;
    if (devices?.size) await this.moveDevices(transaction, devices);
    if (cursors?.size) await this.moveCursors(transaction, cursors);
  }

  /** After `move`, for a reader that has read them all: throws if any other has moved since. */
  async requireUnmoved(transaction: ControlDatabase): Promise<void> {
    const devices = await transaction.sql<Versioned[]>`
      SELECT "idDevice" AS name, version FROM lastts WHERE collection = ${this.tableId}`;
    const cursors = await transaction.sql<Versioned[]>`
      SELECT name, version FROM cursors WHERE "tableId" = ${this.tableId} AND name <> ${LOG_CURSOR}`;
    if (this.deviceVersions.hasAll(devices) && this.cursorVersions.hasAll(cursors)) return;
    throw new BookmarkConflict(this.tableId);
  }

  private async moveDevices(
    transaction: ControlDatabase,
    moves: Map<string, DeviceBookmark>,
  ): Promise<void> {
    const wanted = [...moves].map(([name, { lastts, state }]) => ({
      name,
      lastts: new Date(lastts).toISOString(),
      state,
      expected: this.deviceVersions.of(name),
    }));
    const moved = await transaction.sql<Versioned[]>`
      INSERT INTO lastts (collection, "idDevice", lastts, state, version)
      SELECT ${this.tableId}, name, lastts, state, nextval('bookmark_version')
      FROM jsonb_to_recordset(${JSON.stringify(wanted)}::jsonb)
        AS move (name text, lastts timestamptz, state jsonb, expected bigint)
      WHERE expected IS NOT DISTINCT FROM
        (SELECT version FROM lastts WHERE collection = ${this.tableId} AND "idDevice" = move.name)
      ON CONFLICT (collection, "idDevice") DO UPDATE
        SET lastts = excluded.lastts, state = excluded.state, version = excluded.version
      RETURNING "idDevice" AS name, version`;
    if (moved.length < wanted.length) throw new BookmarkConflict(this.tableId);
    this.deviceVersions.remember(moved);
  }

  private async moveCursors(transaction: ControlDatabase, moves: Map<string, Json>): Promise<void> {
    const wanted = [...moves].map(([name, value]) => ({
      name,
      value,
      expected: this.cursorVersions.of(name),
    }));
    const moved = await transaction.sql<Versioned[]>`
      INSERT INTO cursors ("tableId", name, value, version)
      SELECT ${this.tableId}, name, coalesce(value, 'null'), nextval('bookmark_version')
      FROM jsonb_to_recordset(${JSON.stringify(wanted)}::jsonb)
        AS move (name text, value jsonb, expected bigint)
      WHERE expected IS NOT DISTINCT FROM
        (SELECT version FROM cursors WHERE "tableId" = ${this.tableId} AND name = move.name)
      ON CONFLICT ("tableId", name) DO UPDATE SET value = excluded.value, version = excluded.version
      RETURNING name, version`;
    if (moved.length < wanted.length) throw new BookmarkConflict(this.tableId);
    this.cursorVersions.remember(moved);

    const deleted = wanted.filter((move) => move.value === null).map((move) => move.name);
    if (deleted.length === 0) return;
    await transaction.sql`
      DELETE FROM cursors WHERE "tableId" = ${this.tableId} AND name = ANY (${deleted}::text[])`;
    this.cursorVersions.forget(deleted);
  }
}

export interface DeviceRange {
  count: number;
  oldest: Date;
  newest: Date;
}

/** By table, for those that are copied device by device. */
export async function readDeviceRanges({
  sql,
}: ControlDatabase): Promise<Map<string, DeviceRange>> {
  const ranges = await sql<(DeviceRange & { collection: string })[]>`
    SELECT collection, count(*)::int, min(lastts) AS oldest, max(lastts) AS newest
    FROM lastts GROUP BY collection`;
  return new Map(ranges.map(({ collection, ...range }) => [collection, range]));
}

export function devicesFurthestBehind(
  { sql }: ControlDatabase,
  tableId: string,
  count: number,
): Promise<{ device: string; at: Date }[]> {
  return sql`
    SELECT "idDevice" AS device, lastts AS at FROM lastts
    WHERE collection = ${tableId} ORDER BY at, device LIMIT ${count}`;
}
