// Workers learn of each other through advisory locks, which go with a worker that dies.
import { setTimeout as sleep } from 'node:timers/promises';
import { type ControlDatabase, inTransaction } from './database.js';

const POLL_MILLIS = 200;

export interface SlotRequest {
  source: string;
  /** How many workers may read the source at the same time. */
  slots: number;
  waitUntil: number;
}

/** Counts the workers that have a turn now, the caller included. */
export type CountReaders = () => Promise<number>;

async function takeSlot(transaction: ControlDatabase, request: SlotRequest): Promise<boolean> {
  for (let slot = 0; slot < request.slots; slot++) {
    const [lock] = await transaction.sql<{ taken: boolean }[]>`
      SELECT pg_try_advisory_xact_lock(
        hashtext(current_schema() || '.' || ${request.source}), ${slot}::int) AS taken`;
    if (lock?.taken) return true;
  }
  return false;
}

async function countTaken(transaction: ControlDatabase, source: string): Promise<number> {
  const slots = await transaction.sql<unknown[]>`
    SELECT pid FROM pg_locks
    WHERE locktype = 'advisory' AND objsubid = 2
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
      AND classid = hashtext(current_schema() || '.' || ${source})::oid`;
  return slots.length;
}

/** Runs `read` once a slot is free. Undefined when none was in time. */
export function withSlot<Result>(
  control: ControlDatabase,
  request: SlotRequest,
  read: (countReaders: CountReaders) => Promise<Result>,
): Promise<Result | undefined> {
  const waitAndRead = async (transaction: ControlDatabase): Promise<Result | undefined> => {
    await transaction.sql`SET LOCAL idle_in_transaction_session_timeout = 0`;
    while (!(await takeSlot(transaction, request))) {
      if (Date.now() >= request.waitUntil) return undefined;
      await sleep(POLL_MILLIS);
    }
    return read(() => countTaken(transaction, request.source));
  };
  return inTransaction(control, waitAndRead);
}
