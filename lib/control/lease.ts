import { LakeError } from '../errors.js';
import type { ControlDatabase } from './database.js';

export interface LeaseClaim {
  runId: string;
  /** Who runs it, in a form that `isAlive` understands: a process or an execution. */
  holder: string;
  /** How long the lease lasts without renewal, when nobody can tell whether its holder lives. */
  millis: number;
}

/** Whether a lease's holder still runs, or undefined when that cannot be told from here. */
export type LivenessCheck = (holder: string) => Promise<boolean | undefined>;

export class LakeBusy extends LakeError {
  override name = 'LakeBusy';
}

export class LeaseLost extends LakeError {}

interface CurrentLease {
  runId: string;
  holder: string;
  expired: boolean;
}

async function readLease({ sql }: ControlDatabase): Promise<CurrentLease | undefined> {
  const leases = await sql<CurrentLease[]>`
    SELECT "runId", holder, "expiresAt" < now() AS expired FROM lease`;
  return leases[0];
}

async function isHeld({ holder, expired }: CurrentLease, isAlive: LivenessCheck): Promise<boolean> {
  return (await isAlive(holder)) ?? !expired;
}

/** Takes the lease, from a dead run if need be. Taking it again for the same run is harmless. */
export async function acquireLease(
  control: ControlDatabase,
  claim: LeaseClaim,
  isAlive: LivenessCheck,
): Promise<void> {
  const current = await readLease(control);
  if (current && current.runId !== claim.runId && (await isHeld(current, isAlive))) {
    throw new LakeBusy(
      `Run ${current.runId} (${current.holder}) is working on this lake. Wait for it to end.`,
    );
  }

  const taken = await control.sql`
    INSERT INTO lease (id, "runId", holder, "expiresAt")
    VALUES (1, ${claim.runId}, ${claim.holder}, now() + ${claim.millis} * interval '1 ms')
    ON CONFLICT (id) DO UPDATE
      SET "runId" = excluded."runId", holder = excluded.holder, "expiresAt" = excluded."expiresAt"
      WHERE lease."runId" = ${current?.runId ?? claim.runId}
    RETURNING id`;
  if (taken.length === 0) {
    throw new LakeBusy('Another run has just started on this lake. Wait for it.');
  }
}

/** Throws when another run has taken over, so that this one stops before it changes a table. */
export async function renewLease(
  control: ControlDatabase,
  runId: string,
  millis: number,
): Promise<void> {
  const renewed = await control.sql`
    UPDATE lease SET "expiresAt" = now() + ${millis} * interval '1 ms' WHERE "runId" = ${runId}
    RETURNING id`;
  if (renewed.length === 0) {
    throw new LeaseLost(
      `Run ${runId} was taken for dead, and another run has carried on its work.`,
    );
  }
}

/** When true, no other run can take over before the transaction has ended. */
export async function holdsLease(transaction: ControlDatabase, runId: string): Promise<boolean> {
  const held = await transaction.sql<unknown[]>`
    SELECT id FROM lease WHERE "runId" = ${runId} FOR SHARE`;
  return held.length > 0;
}

export async function releaseLease(control: ControlDatabase, runId: string): Promise<void> {
  await control.sql`DELETE FROM lease WHERE "runId" = ${runId}`;
}

export async function runWithLease(control: ControlDatabase): Promise<string | undefined> {
  return (await readLease(control))?.runId;
}

/** The run that holds the lease, if it is known to have died. */
export async function deadRun(
  control: ControlDatabase,
  isAlive: LivenessCheck,
): Promise<string | undefined> {
  const lease = await readLease(control);
  return lease && !(await isHeld(lease, isAlive)) ? lease.runId : undefined;
}
