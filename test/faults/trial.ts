import { setTimeout as sleep } from 'node:timers/promises';
import type { LocalEngineName } from '../../lib/config/model-sql.js';
import { runCleanAndCheck } from './clean-run.js';
import { allFaults, type Fault } from './faults.js';
import { CONFIG } from './fleet.js';
import type { Moment } from './job.js';
import { randomOf } from './random.js';
import { deal, Schedule } from './schedule.js';
import { createWorld, type World } from './world.js';

const MOST_RUNS_WITHOUT_A_STRIKE = 30;
const LONGEST_RUN_MINUTES = 10;

export interface TrialOptions {
  seed: number;
  engine: LocalEngineName;
  /** How many, or exactly which. Defaults to one of each kind. */
  faults?: number | Fault[];
  /** Leaves out the kinds whose names lack this text. */
  only?: string;
  /** False takes the bookmark's compare out of the actors' build. */
  compares?: boolean;
  onRun?: (progress: { runs: number; struck: number; waiting: string[] }) => void;
}

/** A run that hangs fails the trial. */
function inTime<Result>(work: Promise<Result>, { stage }: World, schedule: Schedule) {
  const late = sleep(LONGEST_RUN_MINUTES * 60_000, undefined, { ref: false }).then(() => {
    const jobs = [...stage.jobs].map(String).join('; ');
    throw new Error(
      `A run has not ended in ${LONGEST_RUN_MINUTES} minutes. Under way: ${jobs}. ` +
        `Striking: ${schedule.unfinished.join('; ')}.`,
    );
  });
  return Promise.race([work, late]);
}

/** Notes which versions the history must have: those that a living run's worker committed. */
async function playRun(world: World, schedule: Schedule, curates: boolean) {
  const { fleet, shops, stage, versions } = world;
  shops.trade();
  await fleet.betweenRuns();
  const firmware = await fleet.firmware();
  const onEnded = (job, result) => {
    if (job.input.tableId !== 'ddc.device' || job.isAbandoned || !result?.commits) return;
    for (const version of firmware) versions.committed.add(version);
  };
  for (const version of firmware) versions.existed.add(version);

  stage.on('ended', onEnded);
  stage.start('run', { curates });
  await inTime(stage.quiet(), world, schedule);
  stage.off('ended', onEnded);
}

async function playUntilAllStruck(world: World, schedule: Schedule, options: TrialOptions) {
  let runs = 0;
  for (let barren = 0, struck = 0; await inTime(schedule.advance(), world, schedule); runs++) {
    barren = schedule.total === struck ? barren + 1 : 0;
    struck = schedule.total;
    const waiting = schedule.waiting.map(({ kind }) => kind);
    if (barren > MOST_RUNS_WITHOUT_A_STRIKE) {
      throw new Error(`These faults find no moment to strike: ${waiting.join(', ')}.`);
    }
    options.onRun?.({ runs, struck, waiting });
    const needsLoad = schedule.waiting.some((fault) => fault.needsLoad);
    const curates = needsLoad || (options.engine === 'duckdb' && world.random.chance(0.5));
    await playRun(world, schedule, curates);
  }
  return runs;
}

/** Strikes a lake with faults while ovens upload, runs it once in peace, and compares. */
export async function runTrial(options: TrialOptions, defer) {
  const { seed, engine, compares = true } = options;
  const startedAt = Date.now();
  const seen = {
    uploadsDuringRuns: 0,
    batchesCommittedInParts: 0,
    tasksOnTrino: 0,
  };
  const takeOvers: string[] = [];
  const world = await createWorld({ seed, engine, compares }, onMoment, defer);
  const { fleet, stage, random, disk, versions } = world;

  const kinds = allFaults({
    engine,
    isDiskReal: disk.isReal,
    isLong: typeof options.faults === 'number',
  }).filter(({ kind }) => kind.includes(options.only ?? ''));
  const { faults = kinds.length } = options;
  const dealer = randomOf(seed, 'schedule');
  const hands = Array.isArray(faults) ? [faults] : deal(kinds, faults, options, dealer);
  const schedule = new Schedule(hands, dealer, world);

  function onMoment(moment: Moment) {
    if (moment.point === 'before batch' && random.chance(0.2)) {
      seen.uploadsDuringRuns += 1;
      fleet.upload(fleet.anyOven()).catch((error) => stage.problems.push(String(error)));
    }
    schedule.offer(moment);
  }
  stage.on('ended', (_job, result) => {
    seen.batchesCommittedInParts += Number(result?.commits > 1);
  });
  stage.on('outcomes', (outcomes) => {
    for (const { id, scannedBytes, warning } of outcomes) {
      seen.tasksOnTrino += Number(scannedBytes !== undefined && !id.startsWith('analytics.'));
      if (warning) takeOvers.push(`${id}: ${warning}`);
    }
  });

  const runs = await playUntilAllStruck(world, schedule, options);
  world.cast.dismiss();
  await fleet.stop();
  for (const version of await fleet.firmware()) versions.committed.add(version);
  const { errors, tables, verify } = await runCleanAndCheck(world);

  const problems = [...stage.problems, ...errors];
  if (engine === 'trino' && seen.tasksOnTrino === 0) problems.push('Trino has loaded nothing.');
  const ok =
    problems.length === 0 &&
    tables.every(({ lost, doubled, foreign }) => lost + doubled + foreign === 0) &&
    sourceTables().every((table) => verify[table] === 'equal');
  return {
    ok,
    seed,
    engine,
    fullDisk: disk.isReal ? 'tmpfs' : 'injected',
    faults: schedule.total,
    byKind: Object.fromEntries(Object.entries(schedule.struck).sort()),
    runs,
    ...seen,
    takeOvers,
    tables,
    verify,
    problems,
    seconds: Math.round((Date.now() - startedAt) / 1000),
  };
}

function sourceTables() {
  return Object.entries(CONFIG.sources).flatMap(([source, { tables }]) =>
    Object.keys(tables).map((table) => `${source}.${table}`),
  );
}

export type TrialResult = Awaited<ReturnType<typeof runTrial>>;
