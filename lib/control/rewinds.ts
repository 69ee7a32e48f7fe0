import { type BookmarkChange, type Rewind, WHOLE_TABLE } from '../connectors/shared/bookmarks.js';
import { readSkips, type Skip, SKIPS_CURSOR, storedSkips } from '../connectors/shared/skips.js';
import type { TableShape } from '../schema/table-shape.js';
import { fenceWorkers } from './batches.js';
import { TableBookmarks } from './bookmarks.js';
import { type ControlDatabase, inTransaction } from './database.js';
import { addDelivery } from './deliveries.js';
import { forgetLayout, readLogBookmark } from './log-bookmarks.js';
import { forgetPublished } from './table-state.js';

export async function addRewinds(
  transaction: ControlDatabase,
  tableId: string,
  rewinds: Rewind[],
): Promise<void> {
  const rows = rewinds.map((rewind) => ({ ...rewind, until: new Date(rewind.until) }));
  await transaction.sql`
    INSERT INTO rewinds ("tableId", device, until, identity)
    SELECT DISTINCT ON (device) ${tableId}, device, until, identity
    FROM jsonb_to_recordset(${JSON.stringify(rows)}::jsonb)
      AS added (device text, until timestamptz, identity text[])
    ORDER BY device, until DESC
    ON CONFLICT ("tableId", device) DO UPDATE
      SET until = greatest(rewinds.until, excluded.until), identity = excluded.identity`;
}

/** Throws BookmarkConflict when a worker has committed since `bookmarks` were read. */
export function changeBookmarks(
  control: ControlDatabase,
  bookmarks: TableBookmarks,
  { moves, forgotten, rewinds }: BookmarkChange,
): Promise<void> {
  const { tableId } = bookmarks;
  return inTransaction(control, async (transaction) => {
    await bookmarks.move(transaction, moves);
    await bookmarks.requireUnmoved(transaction);
    await fenceWorkers(transaction, tableId);
    await transaction.sql`
      DELETE FROM lastts WHERE collection = ${tableId} AND "idDevice" = ANY (${forgotten}::text[])`;
    await addRewinds(transaction, tableId, rewinds);
    await forgetPublished(transaction, tableId);
    await forgetLayout(transaction, tableId);
  });
}

/** The next poll of a table that has no devices reads all of it. Its log bookmark stays as it is. */
export async function forgetPolling(control: ControlDatabase, tableId: string): Promise<void> {
  const bookmarks = new TableBookmarks(control, tableId);
  const cursors = new Map([...(await bookmarks.cursors()).keys()].map((name) => [name, null]));
  await inTransaction(control, async (transaction) => {
    await bookmarks.move(transaction, { cursors });
    await forgetPublished(transaction, tableId);
  });
}

/** Has a table copied from its beginning. With `emptied`, the next load first takes all its rows. */
export async function forgetBookmarks(
  control: ControlDatabase,
  tableId: string,
  emptied?: TableShape,
): Promise<void> {
  const bookmarks = new TableBookmarks(control, tableId);
  const forgotten = [...(await bookmarks.devices()).keys()];
  const cursors = new Map([...(await bookmarks.cursors()).keys()].map((name) => [name, null]));
  await inTransaction(control, async (transaction) => {
    await changeBookmarks(transaction, bookmarks, { moves: { cursors }, forgotten, rewinds: [] });
    await transaction.sql`DELETE FROM rewinds WHERE "tableId" = ${tableId}`;
    if (emptied === undefined) return;

    const columns = emptied.columns.map(({ name, type }) => ({ name, type }));
    await addDelivery(transaction, { tableId, mode: 'replace', columns, files: [], misfits: 0 });
  });
}

/** What a table's rewinds, or the rows that its log has brought, ask of a worker. */
export interface Overlap {
  identity: string[];
  /** Whether the rows of a commit that moves these devices may be in the lake already. */
  touches: (devices: string[]) => boolean;
}

export async function readOverlap(
  control: ControlDatabase,
  tableId: string,
): Promise<Overlap | undefined> {
  const identity = (await readLogBookmark(new TableBookmarks(control, tableId)))?.mergesBy;
  if (identity) return { identity, touches: () => true };

  const rewinds = await control.sql<Pick<Rewind, 'device' | 'identity'>[]>`
    SELECT device, identity FROM rewinds WHERE "tableId" = ${tableId}`;
  const ahead = new Set(rewinds.map(({ device }) => device));
  const touches = (devices: string[]): boolean =>
    ahead.has(WHOLE_TABLE) || devices.length === 0 || devices.some((id) => ahead.has(id));
  return rewinds[0] && { identity: rewinds[0].identity, touches };
}

/** Drops the rewinds that a load run has got past. A warning may stand for rows held back. */
export async function dropPassedRewinds(control: ControlDatabase, runId: string): Promise<void> {
  await control.sql`
    DELETE FROM rewinds w
    WHERE EXISTS (
      SELECT FROM lastts
      WHERE collection = w."tableId" AND "idDevice" = w.device AND lastts > w.until
    ) OR (device = ${WHOLE_TABLE} AND EXISTS (
      SELECT FROM run_tables t JOIN runs r ON r.id = t."runId"
      WHERE r.id = ${runId} AND r.task->>'kind' = 'load' AND r."startedAt" > w.until
        AND t."tableId" = w."tableId" AND t.job = 'copy' AND NOT more AND done = total
        AND cardinality(errors) + cardinality(warnings) = 0
    ))`;
}

export async function addSkips(
  control: ControlDatabase,
  tableId: string,
  added: Skip[],
): Promise<void> {
  const bookmarks = new TableBookmarks(control, tableId);
  const cursors = new Map([
    [SKIPS_CURSOR, storedSkips([...(await readSkips(bookmarks)), ...added])],
  ]);
  await inTransaction(control, (transaction) => bookmarks.move(transaction, { cursors }));
}
