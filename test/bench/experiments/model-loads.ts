// What Trino reads to keep the oven example's two models, and a plain copy, up to date.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { sum } from '../../../lib/cost/bill.js';
import { openEngine } from '../../../lib/local/engine.js';
import { packagePath } from '../../../lib/package-root.js';
import type { Column, TableShape } from '../../../lib/schema/table-shape.js';
import { figure, table } from '../report.js';
import { rowsOf } from './rows.js';
import { modelsOf, TrinoLoads } from './trino-loads.js';

const LOADS = 6;
const [OVENS, DAYS, NEW_ALARMS] = [1000, 730, 100];

const columnsOf = (types: Record<string, Column['type']>): Column[] =>
  Object.entries(types).map(([name, type]) => ({ name, type }));

const ALARM: TableShape = {
  id: 'iot.alarm',
  key: ['_id'],
  device: 'iddevice',
  time: 'activets',
  columns: columnsOf({
    _id: 'string',
    iddevice: 'long',
    activets: 'timestamp',
    resetts: 'timestamp',
    code: 'string',
    class: 'string',
  }),
};
const DEVICE: TableShape = {
  id: 'ddc.device',
  key: ['id'],
  columns: columnsOf({ id: 'long', serial: 'string', code: 'string', city: 'string' }),
  history: { tracked: ['serial', 'code', 'city'] },
};
const DEVICES = `
  SELECT id, 'SN' || id AS serial, 'XEC' || id % 30 || '-0511-12R' AS code, 'city ' || id % 90 AS city
  FROM range(${OVENS}) AS ovens(id)`;

/** The first `stored` of them fill the days up to `now`. */
function alarmsOf(first: number, end: number, stored: number, now: number): string {
  const millis = `${now} + (n - ${stored}) * ${Math.floor((DAYS * 86_400_000) / stored)}`;
  return `
    SELECT printf('%08x5a17c0ffee%06x', (${millis}) // 1000, n % 16777216) AS _id,
      CAST(hash(n) % ${OVENS} AS BIGINT) AS iddevice, epoch_ms(${millis}) AS activets,
      epoch_ms(${millis} + CAST(hash(n, 'reset') % 600000 AS BIGINT)) AS resetts,
      'A' || hash(n, 'code') % 20 AS code, 'class ' || hash(n, 'code') % 2 AS class
    FROM range(${first}, ${end}) AS numbers(n)`;
}

export async function followModelLoads(folder: string, scale: number): Promise<string> {
  writeFileSync(join(folder, 'copy.sql'), "SELECT _id, activets FROM {{ ref('iot.alarm') }}");
  const ofOvens = (name: string): string => packagePath('examples/ovens/models', `${name}.sql`);
  const models = modelsOf({
    alarm_device: { sql: ofOvens('alarm_device'), incremental: { key: ['alarm_id'] } },
    alarm_report: { sql: ofOvens('alarm_report') },
    copy: { sql: join(folder, 'copy.sql') },
  });
  const engine = openEngine(folder, 'trino');
  const trial = new TrinoLoads(
    folder,
    engine,
    await (await DuckDBInstance.create()).connect(),
    models,
  );
  const [stored, now] = [Math.ceil(500_000 * scale), Date.now()];
  const sizeOf = (id: string): number => sum(trial.filesOf(id, 'data')) / 1000;
  const sizes = new Map<string, number>();
  try {
    await trial.load(new Date(), [
      { shape: ALARM, mode: 'upsert', rows: alarmsOf(0, stored, stored, now) },
      { shape: DEVICE, mode: 'sync', rows: DEVICES },
    ]);
    for (const { id } of [ALARM, ...models]) sizes.set(id, sizeOf(id));

    const end = stored + LOADS * NEW_ALARMS;
    for (let first = stored; first < end; first += NEW_ALARMS) {
      const rows = alarmsOf(first, first + NEW_ALARMS, stored, now);
      await trial.load(new Date(), [{ shape: ALARM, mode: 'upsert', rows }]);
    }
    for (const id of ['analytics.alarm_device', 'analytics.copy']) {
      const [count] = await rowsOf(engine, `SELECT count(*) FROM ${id}`);
      if (Number(count) !== end) throw new Error(`${id} has ${count} rows of ${end}.`);
    }
  } finally {
    await engine.close();
  }

  const rows = [...trial.scans].map(([id, loads]) => {
    const scans = [loads[0], loads.at(-1)].map((load) => (load?.scanned ?? NaN) / 1000);
    const figures = [sizes.get(id) ?? NaN, loads[0]?.queries ?? NaN, ...scans];
    return [id, ...figures.map((it) => figure(it, 0))];
  });
  const header = ['Stored, kB', 'Queries a load', 'Scanned by the first, kB', 'By the last, kB'];
  return [
    `Each of ${LOADS} loads adds ${NEW_ALARMS} alarms to ${figure(stored, 0)}.`,
    table(['Table or model', ...header], rows),
  ].join('\n\n');
}
