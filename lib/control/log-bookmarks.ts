import { readCursor } from '../connectors/shared/bookmarks.js';
import type { Polling } from '../connectors/shared/change-log.js';
import { LOG_CURSOR, type TableBookmarks } from './bookmarks.js';
import type { ControlDatabase } from './database.js';

/** How far a table has followed its source's log. */
export type Following = {
  position: string;
  origin: string;
  signature: string;
  polling: Polling;
  /** The columns that its rows were last copied with. Absent when they must be copied again. */
  layout?: string;
  /** The last run that has planned it, and the position that it reads to. */
  runId: string;
  goal: string;
  /** It is polled once more, and until that is complete, later runs leave its log unread. */
  needsCopy: boolean;
  /** When the run that last reached its goal began, in ISO 8601. */
  caughtUpAt?: string;
  /** The time of its last change, in microseconds since 1970. */
  changedAt?: number;
  /** Why a worker could not go on from `position`. */
  lost?: string;
  retainedBytes?: number;
};

export type LogBookmark = {
  version: 1;
  following?: Following;
  polledBecause?: string;
  /** Set for good once the log may have brought rows that polling will bring again: their key. */
  mergesBy?: string[];
};

export function readLogBookmark(bookmarks: TableBookmarks): Promise<LogBookmark | undefined> {
  return readCursor<LogBookmark>(bookmarks, LOG_CURSOR);
}

/** By table. */
export async function readLogBookmarks({
  sql,
}: ControlDatabase): Promise<Map<string, LogBookmark>> {
  const cursors = await sql<{ tableId: string; value: LogBookmark }[]>`
    SELECT "tableId", value FROM cursors WHERE name = ${LOG_CURSOR}`;
  return new Map(cursors.map(({ tableId, value }) => [tableId, value]));
}

/** The table keeps its position, and is copied again once the log has been read. */
export async function forgetLayout({ sql }: ControlDatabase, tableId: string): Promise<void> {
  await sql`
    UPDATE cursors SET value = value #- '{following,layout}', version = nextval('bookmark_version')
    WHERE "tableId" = ${tableId} AND name = ${LOG_CURSOR}`;
}

/** Whether the log has brought the table's deletes, so that its keys need no comparing. */
export function showsDeletes(bookmark: LogBookmark | undefined): boolean {
  return bookmark?.following?.needsCopy === false;
}

export function pollsOnlyBookmarks({ following }: Partial<LogBookmark> = {}): boolean {
  return following?.polling === 'bookmarks' && !following.needsCopy;
}
