import type { ControlDatabase } from './database.js';

/** Whether this run is the one to do a daily task. It stays so when it asks again. */
export async function claimDailyTask(
  control: ControlDatabase,
  name: string,
  runId: string,
): Promise<boolean> {
  const claimed = await control.sql`
    INSERT INTO daily_tasks (name, "doneAt") SELECT ${name}, "startedAt" FROM runs WHERE id = ${runId}
    ON CONFLICT (name) DO UPDATE SET "doneAt" = excluded."doneAt"
      WHERE daily_tasks."doneAt" = excluded."doneAt"
        OR daily_tasks."doneAt" <= excluded."doneAt" - interval '1 day'
    RETURNING name`;
  return claimed.length > 0;
}
