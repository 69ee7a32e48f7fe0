import { closeRound } from '../control/batches.js';
import { inTransaction } from '../control/database.js';
import { type BatchTries, triesOfRound } from '../control/metrics.js';
import { readReports, type Report, type ReportChange, reportTables } from '../control/reports.js';
import { dropPassedRewinds } from '../control/rewinds.js';
import { LakeError } from '../errors.js';
import { settleComparison } from '../operations/compare/plan.js';
import { differencesSoFar } from '../operations/verify/report.js';
import type { LakeContext } from '../runtime/context.js';
import { judgeDeath, type Verdict } from './deaths.js';
import { keepLease } from './lifecycle.js';

export interface RoundReview {
  /** Some table needs another round. */
  more: boolean;
  /** How many rounds in a row have left work and done none. */
  idleRounds: number;
}

// A round can be idle once or twice when a late worker from a dead run wins the compare.
const MOST_IDLE_ROUNDS = 3;

/** What a round's workers add to a table's report. A batch counts by its last try. */
function progressOf(report: Report, batches: BatchTries[], deaths: Verdict[]): Partial<Report> {
  const results = batches.flatMap(({ tries }) => tries.at(-1) ?? []);
  const done = results.reduce((sum, { unitsDone }) => sum + unitsDone, report.done);
  return {
    done: Math.min(done, report.total),
    more: report.more || [...results, ...deaths].some(({ more }) => more),
    errors: [...results, ...deaths].flatMap(({ errors }) => errors),
  };
}

/** Sums up the workers' reports for each table, and closes the round. Throws if rounds stay idle. */
export async function reviewRound(
  context: LakeContext,
  runId: string,
  idleBefore: number,
): Promise<RoundReview> {
  const { control } = context;
  await keepLease(context, runId);
  const batches = await triesOfRound(control, runId);
  let isNarrowing = false;

  await inTransaction(control, async (transaction) => {
    const changes: ReportChange[] = [];
    for (const report of await readReports(transaction, runId)) {
      const { tableId, job } = report;
      if (job === 'export') continue;
      const own = batches.filter((batch) => batch.tableId === tableId && batch.job === job);
      if (own.length === 0 && job !== 'verify' && job !== 'compare') continue;

      const owner = { runId, tableId, job };
      const differences = job === 'verify' ? await differencesSoFar(transaction, owner) : null;
      const warnings = job === 'compare' ? await settleComparison(transaction, owner) : [];
      const deaths: Verdict[] = [];
      for (const { id } of own.filter(({ tries }) => tries.length === 0)) {
        deaths.push(await judgeDeath({ ...context, control: transaction }, id));
      }
      isNarrowing ||= deaths.some(({ more }) => more);
      changes.push({ tableId, job, differences, warnings, ...progressOf(report, own, deaths) });
    }
    await reportTables(transaction, runId, changes);
    await dropPassedRewinds(transaction, runId);
    await closeRound(transaction, runId);
  });

  const more = (await readReports(control, runId)).some((report) => report.more);
  const hasMoved = batches
    .flatMap(({ tries }) => tries)
    .some(({ commits, unitsDone }) => commits > 0 || unitsDone > 0);
  const idleRounds = more && !hasMoved && !isNarrowing ? idleBefore + 1 : 0;
  if (idleRounds < MOST_IDLE_ROUNDS) return { more, idleRounds };
  throw new LakeError(
    `${idleRounds} rounds in a row copied nothing though work is left. ` +
      'Raise extraction.workerTime, or look for a slow query or for connections that stall.',
  );
}
