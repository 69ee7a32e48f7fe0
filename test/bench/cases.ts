import { resolve, sep } from 'node:path';
import {
  curating,
  firstLoad,
  increment,
  largeFile,
  nothingNew,
  type Variant,
  wholeRun,
} from './lake-trials.js';
import { sum } from './meter.js';
import { dltIntoDuckDb, installPeers, MONGO_PEERS, type Peer, POSTGRES_PEERS } from './peers.js';
import type { Task } from './programs/task.js';
import type { Sample } from './results.js';
import { manyTables, smallFiles, workerStart } from './small-work.js';
import { type Case, observe, program, type Trial } from './trial.js';
import { csvSql } from './truth.js';
import { DAY, END, type Workload, workloadsAt } from './workloads.js';

type Entry = Omit<Case, 'title' | 'workload'>;

function taskOf({ servers, workload, workers, devices }: Trial, days = workload.days): Task {
  const [url, controlUrl] = [servers.urlOf(workload), servers.postgresUrl];
  return { workload, url, controlUrl, workers, devices, since: END - days * DAY };
}

function sideBySide(name: string, task: Task): string[][] {
  const commandOf = (worker: number): string[] => [
    ...program(name),
    JSON.stringify({ ...task, worker }),
  ];
  return Array.from({ length: task.workers }, (_, worker) => commandOf(worker));
}

function reference(days?: number): Entry {
  const run = async (trial: Trial): Promise<Sample> => {
    await trial.servers.sql.query(`
      DROP TABLE IF EXISTS lastts;
      CREATE TABLE lastts (device int PRIMARY KEY, lastts timestamptz)`);
    const task = taskOf(trial, days);
    const { sample, files } = await observe(trial, sideBySide('reference', task));
    await trial.truth.check(files, task);
    return sample;
  };
  return { contender: 'reference', isSlow: true, takesShare: true, run };
}

const limit: Entry = {
  contender: 'limit',
  async run(trial) {
    const { sample, outputs } = await observe(trial, sideBySide('drain', taskOf(trial)));
    const count = sum(outputs.map(Number));
    if (count !== trial.workload.count) throw new Error(`It read ${count} rows.`);
    return sample;
  },
};

function peers(tools: Record<string, Peer>): Entry[] {
  return Object.entries(tools).map(([contender, { command, spell }]) => ({
    contender,
    async run(trial) {
      const task = taskOf(trial);
      const commands = [command(task, await installPeers(), trial.folder)];
      const { sample, files } = await observe(trial, commands);
      // dlt keeps copies in its working folder.
      const delivered = files.filter((file) => file.startsWith(`${trial.folder}${sep}out`));
      await trial.truth.check(delivered, task, spell);
      return { ...sample, files: delivered.length };
    },
  }));
}

const dltToTable: Entry = {
  contender: 'dlt into DuckDB',
  async run(trial) {
    const command = dltIntoDuckDb(taskOf(trial), await installPeers(), trial.folder);
    const { sample, outputs } = await observe(trial, [command]);
    if (Number(outputs[0]) !== trial.workload.count) throw new Error(`It has ${outputs[0]} rows.`);
    return sample;
  },
};

const duckDbCopy: Entry = {
  contender: 'DuckDB',
  async run(trial) {
    const { servers, workload, truth, devices } = trial;
    const rows = csvSql(workload, servers.fileOf(workload), true);
    const sql = `COPY (${rows}) TO 'out.parquet' (COMPRESSION zstd)`;
    const { sample, files } = await observe(trial, [[...program('duckdb'), sql]]);
    await truth.check(files, { devices, since: 0 });
    return sample;
  },
};

function fleetlake(contender = 'fleetlake', variant: Variant = {}): Entry {
  return { contender, run: (trial) => firstLoad(trial, variant) };
}

const inOrder = (order: string): Entry =>
  fleetlake(`fleetlake in ${order} order`, { table: { firstLoad: order } });

/** Those that need a small cache come last, since it leaves the server cold. */
export function casesAt(scale: number, baseline?: string): Case[] {
  const all = workloadsAt(scale);
  const on = (title: string, workload: Workload, entries: Entry[], more = {}): Case[] =>
    entries.map((entry) => ({ title, workload, ...entry, ...more }));
  const withBaseline = (run: Entry['run']): Entry[] => {
    const ours = { contender: 'fleetlake', run };
    if (baseline === undefined) return [ours];
    const checkout = resolve(baseline);
    return [ours, { contender: 'baseline', run: (trial) => run({ ...trial, checkout }) }];
  };
  const firstLoads = withBaseline((trial) => firstLoad(trial));
  const wholeRuns = [...withBaseline(wholeRun), dltToTable];
  const documents = [...firstLoads, limit, reference(), ...peers(MONGO_PEERS)];
  const orders = [inOrder('storage'), inOrder('index')];
  const whole = fleetlake('fleetlake with replace', { table: { load: 'replace' } });
  const unregistered: Entry = {
    contender: 'fleetlake without a registry',
    run: (trial) => nothingNew(trial, { source: { devices: undefined } }),
  };
  const merging: Entry = { contender: 'fleetlake', run: curating };
  const unindexed: Entry = {
    contender: 'fleetlake without the index on changedAt',
    run: (trial) => curating(trial, { indexed: false }),
  };
  const slow = { isSlow: true };

  return [
    ...on('events', all.events, documents),
    ...on('events-tenth', all.tenth, [fleetlake()]),
    ...on('wide', all.wide, documents),
    ...on('buckets', all.buckets, [fleetlake(), limit, reference()]),
    ...on('postgres', all.postgres, [...firstLoads, whole, limit, ...peers(POSTGRES_PEERS)]),
    ...on('events-to-table', all.events, wholeRuns),
    ...on('postgres-to-table', all.postgres, wholeRuns),
    ...on(
      'increment',
      all.increment,
      [{ contender: 'fleetlake', run: increment }, reference(1)],
      slow,
    ),
    ...on('nothing-new', all.increment, [
      ...withBaseline((trial) => nothingNew(trial)),
      unregistered,
    ]),
    ...on('worker-start', all.postgres, withBaseline(workerStart)),
    ...on('many-tables', all.postgres, withBaseline(manyTables)),
    ...on('small-files', all.csv, withBaseline(smallFiles)),
    ...on('csv', all.csv, [{ contender: 'fleetlake', run: largeFile }, duckDbCopy]),
    ...on('csv', all.csv, withBaseline(largeFile).slice(1), slow),
    ...on('curating-tenth', all.tenth, [merging], slow),
    ...on('curating', all.events, [merging, unindexed], slow),
    ...on('events-large-cache', all.events, orders, slow),
    ...on('wide-large-cache', all.wide, orders, slow),
    ...on('events-small-cache', all.events, orders, { ...slow, cache: 'small' }),
    ...on('wide-small-cache', all.wide, orders, { ...slow, cache: 'small' }),
  ];
}
