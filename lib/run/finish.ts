import { recordBuilt, recordMaintained } from '../control/builds.js';
import { type ControlDatabase, inTransaction } from '../control/database.js';
import { markFinished, type StoredLoad } from '../control/loads.js';
import { recordSetAside } from '../control/metrics.js';
import { closePurges } from '../control/purges.js';
import { reportTable } from '../control/reports.js';
import {
  type LayerResult,
  LAYERS,
  type Plan,
  planKey,
  resultKey,
  type Task,
  type TaskOutcome,
} from '../plan/plan.js';
import { getJson, type ObjectStore } from '../raw/stores/object-store.js';
import type { LakeContext } from '../runtime/context.js';
import { keepLease } from './lifecycle.js';

const UNFINISHED = 'The engine stopped before it had finished this. The next run goes on with it.';

export interface FinishedLoad {
  loadId: string;
  /** The ids of tables and models. */
  built: string[];
  failed: string[];
}

export async function readPlan({ stores }: LakeContext, loadId: string): Promise<Plan> {
  return (await getJson(stores.plans, planKey(loadId))) as Plan;
}

/** An engine that died has left no result, or one that lacks some tasks. */
export async function readOutcomes(
  store: ObjectStore,
  loadId: string,
): Promise<Map<string, TaskOutcome>> {
  const keys = LAYERS.map((layer) => resultKey(loadId, layer));
  const outcomes = new Map<string, TaskOutcome>();
  for await (const { key } of store.list(`${loadId}/`)) {
    if (!keys.includes(key)) continue;
    const result = (await getJson(store, key)) as LayerResult;
    for (const outcome of result.outcomes) outcomes.set(outcome.id, outcome);
  }
  return outcomes;
}

async function settle(
  transaction: ControlDatabase,
  load: StoredLoad,
  task: Task,
  outcome: TaskOutcome | undefined,
): Promise<void> {
  const error = outcome?.status === 'done' ? undefined : (outcome?.error ?? UNFINISHED);
  if (error === undefined && task.purges) await closePurges(transaction, load.runId, task.purges);
  if (task.purpose === 'forget') {
    if (error !== undefined) {
      await reportTable(transaction, load.runId, task.table, { errors: [error] });
    }
    return;
  }
  if (task.purpose === 'build') {
    const warning = outcome?.warning;
    if (warning) await reportTable(transaction, load.runId, task.table, { warnings: [warning] });
    if (error !== undefined) {
      return reportTable(transaction, load.runId, task.table, { errors: [error] });
    }
    const setAside = outcome?.counts?.setAside;
    if (!setAside) return;
    await recordSetAside(transaction, load, task.table, setAside);
    return reportTable(transaction, load.runId, task.table, {});
  }

  // The table is right without its maintenance, so a failure waits for tomorrow's try.
  if (outcome) await recordMaintained(transaction, load, task.table);
  if (error !== undefined) {
    const warnings = [`Its maintenance failed. ${error}`];
    await reportTable(transaction, load.runId, task.table, { warnings });
  }
}

/** Records what the engine made of a load, also when it failed or died. Harmless to repeat. */
export async function finishLoad(
  context: LakeContext,
  runId: string,
  loadId: string,
): Promise<FinishedLoad> {
  await keepLease(context, runId);
  const { tasks } = await readPlan(context, loadId);
  const outcomes = await readOutcomes(context.stores.plans, loadId);

  const tables = tasks.filter((task) => task.purpose === 'build');
  const built = tables.filter(({ id }) => outcomes.get(id)?.status === 'done');
  const records = built.map(({ id, table, definition }) => ({
    table,
    definition,
    orphans: outcomes.get(id)?.counts?.orphans,
  }));

  await inTransaction(context.control, async (transaction) => {
    const load = await markFinished(transaction, loadId);
    await recordBuilt(transaction, load, records);
    for (const task of tasks) await settle(transaction, load, task, outcomes.get(task.id));
  });

  const failed = tables.filter((task) => !built.includes(task));
  return { loadId, built: built.map(({ id }) => id), failed: failed.map(({ id }) => id) };
}
