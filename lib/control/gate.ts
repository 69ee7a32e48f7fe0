import type { ControlDatabase } from './database.js';

// The gate is stored, since a deploy would write over the state of a schedule.

export async function isGateOpen(control: ControlDatabase): Promise<boolean> {
  return (await control.sql`SELECT FROM gate`).length > 0;
}

export async function openGate(control: ControlDatabase, runId: string): Promise<void> {
  await control.sql`INSERT INTO gate (id, "runId") VALUES (1, ${runId}) ON CONFLICT DO NOTHING`;
}
