import { randomUUID } from 'node:crypto';
import type { Progress, TablePlan } from '../connectors/shared/copying.js';
import { type Batch, clearBatches, storeBatches } from '../control/batches.js';
import { type Job, type ReportChange, reportTables } from '../control/reports.js';
import type { LakeContext } from '../runtime/context.js';
import { withSources } from '../runtime/source-pool.js';
import { keepLease } from './lifecycle.js';
import { type JobPlan, Planner } from './planner.js';
import { readRoundJobs } from './round-jobs.js';

/** Keeps a round within the payload and history limits of Step Functions. */
export const MOST_BATCHES_A_ROUND = 400;

export interface PlannedTable {
  tableId: string;
  job: Job;
  progress: Progress;
  batchIds: string[];
}

export interface Round {
  /** In the order to run them. */
  batchIds: string[];
  tables: PlannedTable[];
}

interface Share {
  table: PlannedTable;
  batches: Batch[];
  report: ReportChange;
}

/** Takes at most `share` of a table's batches; the rest are planned again next round. */
function shareOf(runId: string, plan: JobPlan, share: number): Share {
  const { job, shape, progress, warnings } = plan;
  const tableId = shape.id;
  const batches = plan.batches
    .slice(0, share)
    .map((batch) => ({ ...batch, id: randomUUID(), runId, tableId, job, shape }));
  const log = plan.logBatch?.();

  const more = plan.more === true || batches.length < plan.batches.length;
  const started = log && log.id === log.work.log.batchIds[0] ? [log] : batches;
  return {
    table: { tableId, job, progress, batchIds: started.map((batch) => batch.id) },
    batches: log ? [{ ...log, units: 1, runId, tableId, job, shape }] : batches,
    report: { tableId, job, ...progress, warnings, more },
  };
}

/** How many batches each table may have, so that none is starved when the round is full. */
function fairShares(plans: TablePlan[]): number[] {
  const shares = plans.map(() => 0);
  let left = MOST_BATCHES_A_ROUND;
  for (let turn = 0; left > 0 && plans.some((plan) => plan.batches.length > turn); turn++) {
    plans.forEach((plan, index) => {
      if (left === 0 || plan.batches.length <= turn) return;
      shares[index] = turn + 1;
      left -= 1;
    });
  }
  return shares;
}

/** Finds what each table is behind by, and stores it as batches. A failure stays with its table. */
export async function planRound(context: LakeContext, runId: string): Promise<Round> {
  await keepLease(context, runId);
  // A master that is tried again starts from a clean slate.
  await clearBatches(context.control, runId);
  const jobs = await readRoundJobs(context, runId);

  return withSources(context, async (sources) => {
    const planner = await Planner.open(context, jobs, sources);
    const ofTask = await planner.planTask();
    const plans = [...(await planner.planPurges()), ...ofTask];

    const sizes = fairShares(plans);
    const shares = plans.map((plan, index) => shareOf(runId, plan, sizes[index] ?? 0));
    await storeBatches(
      context.control,
      shares.flatMap(({ batches }) => batches),
    );
    await reportTables(
      context.control,
      runId,
      shares.map(({ report }) => report),
    );

    const tables = shares.map(({ table }) => table);
    return { tables, batchIds: tables.flatMap((table) => table.batchIds) };
  });
}
