import { linkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ControlConnection } from '../../lib/control/pool.js';
import { openControlServer } from '../../lib/local/control-server.js';
import { packagePath } from '../../lib/package-root.js';
import type { Sample } from './results.js';
import { emptyFolder, observe, type Observed, program, type Trial } from './trial.js';
import { COLLECTION, DAY, END, REGISTRY } from './workloads.js';

const UNPACK = { values: 'samples[].values[]', every: '30s', span: '6h', pivotOn: 'variable' };
const CHANGE_INDEX = { idDevice: 1, reset: 1, ts: 1, _id: 1 };
const DEVICES = { source: 'bench', table: REGISTRY, id: 'id', uploadedUntil: 'mark' };

/** Keys of the config that differ from the usual. */
export interface Variant {
  table?: object;
  source?: object;
}

export function fileOf({ checkout = packagePath() }: Trial, path: string): string {
  return join(checkout, path);
}

export function command(trial: Trial, ...args: string[]): Promise<Observed> {
  return observe(trial, [[process.execPath, fileOf(trial, 'dist/bin/fleetlake.js'), ...args]]);
}

function sourceOf({ workload }: Trial, { table, source }: Variant): object {
  const url = { env: 'SOURCE_URL' };
  if (workload.kind === 'table') {
    const tables = { [COLLECTION]: { load: 'append', ...table } };
    return { kind: 'postgres', url, tables, ...source };
  }
  if (workload.kind === 'file') {
    const files = { match: '*.csv', load: 'append', columns: workload.columns };
    return { kind: 'files', settle: '0s', tables: { [COLLECTION]: files }, ...source };
  }
  const columns = { ...workload.columns, _id: undefined };
  const dating = workload.kind === 'buckets' ? { time: 'day', unpack: UNPACK } : { time: 'ts' };
  const tables = { [COLLECTION]: { device: 'idDevice', columns, ...dating, ...table } };
  return { kind: 'mongodb', url, devices: DEVICES, tables, ...source };
}

export function writeConfig(trial: Trial, variant: Variant): void {
  const sources = { bench: sourceOf(trial, variant) };
  const config = { name: 'bench', sources, extraction: { workers: trial.workers } };
  writeFileSync(join(trial.folder, 'lake.config.json'), JSON.stringify(config));
}

/** A new lake, whose control database is already running, as it is on AWS. */
export async function inLake(
  trial: Trial,
  variant: Variant,
  use: (connection: ControlConnection) => Promise<Sample>,
): Promise<Sample> {
  writeConfig(trial, variant);
  const control = await openControlServer(join(trial.folder, '.fleetlake'));
  try {
    const { migrate } = await import(fileOf(trial, 'dist/lib/control/migrate.js'));
    await migrate(control.connection);
    return await use(control.connection);
  } finally {
    await control.close();
  }
}

async function runSteps(trial: Trial, ...flags: string[]): Promise<Observed> {
  const observed = await observe(trial, [[...program('fleetlake', trial.checkout), ...flags]]);
  return { ...observed, sample: { ...observed.sample, ...JSON.parse(observed.outputs.join()) } };
}

async function copySince(trial: Trial, since: number, ...flags: string[]): Promise<Sample> {
  const { sample, files } = await runSteps(trial, ...flags);
  await trial.truth.check(files, { devices: trial.devices, since });
  return sample;
}

async function loadAllButLastDay(trial: Trial, ...flags: string[]): Promise<void> {
  await trial.servers.setMarks(trial.workload, END - DAY);
  await runSteps(trial, ...flags);
  await trial.servers.setMarks(trial.workload, END);
}

export function firstLoad(trial: Trial, variant: Variant = {}): Promise<Sample> {
  return inLake(trial, variant, () => copySince(trial, 0));
}

export function landingOf({ folder }: Trial): string {
  return emptyFolder(join(folder, '.fleetlake/landing/bench'));
}

export function largeFile(trial: Trial): Promise<Sample> {
  return inLake(trial, {}, () => {
    linkSync(trial.servers.fileOf(trial.workload), join(landingOf(trial), 'rows.csv'));
    return copySince(trial, 0);
  });
}

export function increment(trial: Trial): Promise<Sample> {
  return inLake(trial, {}, async () => {
    await loadAllButLastDay(trial);
    return copySince(trial, END - DAY);
  });
}

/** From an empty folder to a table that can be queried. */
export async function wholeRun(trial: Trial): Promise<Sample> {
  writeConfig(trial, {});
  const { sample, files } = await command(trial, 'run');
  await trial.truth.check(files, { devices: trial.devices, since: 0 });

  const sql = `SELECT count(*) FROM bench.${COLLECTION}`;
  const { outputs } = await command(trial, 'query', sql, '--format', 'csv');
  const rows = Number(outputs.join().split(/\s+/)[1]);
  if (rows !== trial.workload.count) throw new Error(`Its table has ${rows} rows.`);
  return sample;
}

/** The command as a user types it, which also starts and stops the control database. */
export async function nothingNew(trial: Trial, variant: Variant = {}): Promise<Sample> {
  writeConfig(trial, variant);
  const { files } = await command(trial, 'run');
  await trial.truth.check(files, { devices: trial.devices, since: 0 });

  const { sample } = await command(trial, 'run');
  if (sample.files > 0) throw new Error('It wrote files though nothing was new.');
  return sample;
}

/** Merges a day of new documents, and a change to each device's last one of the day before. */
export async function curating(trial: Trial, { indexed = true } = {}): Promise<Sample> {
  const { servers, workload } = trial;
  const collection = servers.db(workload).collection(COLLECTION);
  const gap = (workload.days * DAY * workload.devices) / workload.count;
  const ts = { $gte: new Date(END - DAY - gap), $lt: new Date(END - DAY) };
  const changing = { idDevice: { $gte: 0 }, ts };
  const columns = { ...workload.columns, _id: undefined, reset: 'timestamp' };

  return inLake(trial, { table: { changedAt: ['reset'], columns } }, async () => {
    await collection.updateMany(changing, { $unset: { reset: 1 } });
    if (indexed) await collection.createIndex(CHANGE_INDEX);
    await loadAllButLastDay(trial, '--curate');
    const changed = await collection.updateMany(changing, { $set: { reset: new Date(END) } });
    const { sample } = await runSteps(trial, '--curate').finally(async () => {
      if (indexed) {
        await servers.db(workload).command({ dropIndexes: COLLECTION, index: CHANGE_INDEX });
      }
      await collection.updateMany(changing, { $unset: { reset: 1 } });
    });

    const sql = `SELECT count(*) AS kept, count("reset") AS changed FROM bench.${COLLECTION}`;
    const { outputs } = await command(trial, 'query', sql, '--format', 'csv');
    const [found, wanted] = [
      outputs.join().split(/\s+/)[1],
      [workload.count, changed.modifiedCount],
    ];
    if (found !== wanted.join()) throw new Error(`Rows and changes are ${found}, not ${wanted}.`);
    return sample;
  });
}
