// Runs in which the rows are few, so that their cost is all in starting and in bookkeeping.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { WORKER_FLAGS } from '../../lib/local/worker-pool.js';
import { command, fileOf, inLake, landingOf, writeConfig } from './lake-trials.js';
import { cpuOfTree } from './meter.js';
import type { Sample } from './results.js';
import type { Trial } from './trial.js';
import { COLLECTION } from './workloads.js';

const TABLES = Array.from({ length: 100 }, (_, number) => `small_${number}`);
const FIRST_ROWS = 100;
const NEW_ROWS = 10;
const FILES = 2000;
const ROWS_IN_A_FILE = 10;

/** Throws unless the ids are those from 1 to `count`, so many times over. */
async function checkIds(trial: Trial, from: string, count: number, times = 1): Promise<void> {
  const sql = `SELECT count(*), count(DISTINCT id), sum(id) FROM ${from}`;
  const { outputs } = await command(trial, 'query', sql, '--format', 'csv');
  const found = outputs.join().trim().split(/\s+/).at(-1);
  const wanted = [count * times, count, (times * count * (count + 1)) / 2].join();
  if (found !== wanted) throw new Error(`Its rows, ids and their sum are ${found}, not ${wanted}.`);
}

/** A whole run that finds ten new rows in each of a hundred tables. */
export async function manyTables(trial: Trial): Promise<Sample> {
  const inEach = (sqlOf: (table: string) => string): Promise<unknown> =>
    trial.servers.sql.query(TABLES.map(sqlOf).join(';'));
  const add = (count: number): Promise<unknown> =>
    inEach(
      (table) => `INSERT INTO ${table} (value) SELECT random() FROM generate_series(1, ${count})`,
    );
  await inEach(
    (table) => `DROP TABLE IF EXISTS ${table};
      CREATE TABLE ${table} (id bigserial PRIMARY KEY, ts timestamptz DEFAULT now(), value float8)`,
  );
  const tables = Object.fromEntries(TABLES.map((table) => [table, { load: 'append' }]));
  writeConfig(trial, { source: { tables } });
  await add(FIRST_ROWS);
  await command(trial, 'run');
  await add(NEW_ROWS);
  const { sample } = await command(trial, 'run');

  const all = TABLES.map((table) => `SELECT id FROM bench.${table}`).join(' UNION ALL ');
  await checkIds(trial, `(${all})`, FIRST_ROWS + NEW_ROWS, TABLES.length);
  return sample;
}

/** A whole run, from an empty lake to a table. */
export async function smallFiles(trial: Trial): Promise<Sample> {
  const landing = landingOf(trial);
  const header = Object.keys(trial.workload.columns).join();
  for (let file = 0; file < FILES; file++) {
    const lines = Array.from({ length: ROWS_IN_A_FILE }, (_, row) => {
      const id = file * ROWS_IN_A_FILE + row + 1;
      return `${id},${file},2024-06-30 12:00:0${row},DOOR_EVENT_${row},${row}.25,${id}.5,true\n`;
    });
    writeFileSync(join(landing, `${file}.csv`), `${header}\n${lines.join('')}`);
  }
  writeConfig(trial, {});
  const { sample } = await command(trial, 'run');
  await checkIds(trial, `bench.${COLLECTION}`, FILES * ROWS_IN_A_FILE);
  return sample;
}

/** Until a new process has had the answer to its first query, which asks for its batch. */
export function workerStart(trial: Trial): Promise<Sample> {
  return inLake(trial, {}, async (connection) => {
    const { resolveLake } = await import(fileOf(trial, 'dist/lib/config/lake.js'));
    const config = JSON.parse(readFileSync(join(trial.folder, 'lake.config.json'), 'utf8'));
    const environment = { SOURCE_URL: trial.servers.urlOf(trial.workload) };
    const dir = join(trial.folder, '.fleetlake');
    const settings = { lake: resolveLake(config, trial.folder), dir, connection, environment };

    const execArgv = trial.checkout ? [] : WORKER_FLAGS;

    const startedAt = performance.now();
    const worker = fork(fileOf(trial, 'dist/bin/worker-process.js'), ['idle'], { execArgv });
    worker.send({ kind: 'settings', settings });
    worker.send({ kind: 'batch', id: 'none' });
    const [answer] = await Promise.race([once(worker, 'message'), once(worker, 'exit')]);
    const wall = (performance.now() - startedAt) / 1000;
    const clientCpu = cpuOfTree(Number(worker.pid));
    worker.kill();
    if (answer?.kind !== 'result') throw new Error(`It answered ${JSON.stringify(answer)}.`);
    return { wall, clientCpu, databaseCpu: NaN, megabytes: NaN, files: 0, queries: 0 };
  });
}
