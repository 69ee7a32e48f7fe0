// Days of 15-minute loads as `engine: 'auto'` makes them, with Trino in the place of Athena.
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { resolveLake } from '../../../lib/config/lake.js';
import { sum } from '../../../lib/cost/bill.js';
import type { Engine } from '../../../lib/engines/engine.js';
import { openEngine } from '../../../lib/local/engine.js';
import { compilePlan } from '../../../lib/plan/compile.js';
import { duckDbDialect } from '../../../lib/plan/dialects/duckdb.js';
import type { Build, Load, PendingDelivery } from '../../../lib/plan/inputs.js';
import type { Task } from '../../../lib/plan/plan.js';
import { toMillis } from '../../../lib/schema/fields.js';
import { RAW_ROW } from '../../../lib/schema/names.js';
import type { DeliveryMode, TableShape } from '../../../lib/schema/table-shape.js';
import { figure, table } from '../report.js';
import { emptyFolder } from '../trial.js';
import { COLUMNS, DAYS, eventsOf, eventsPerDay, monthQuery } from './events.js';
import { rowsOf } from './rows.js';

const LOADS_A_DAY = 96;
const LOADS = 3 * LOADS_A_DAY + 1;
const PAUSE = toMillis('15m');
/** The first load ends here, four days before the end of a month. */
const FIRST_LOAD_END = DAYS - 4;
const FIRST_LOAD_DAYS = 27;
const TIMED = { columns: COLUMNS, device: 'iddevice', time: 'ts' };

/** The table that is read whole takes part only in the first loads, to show what it scans. */
const TABLES: { shape: TableShape; mode: DeliveryMode; loads: number }[] = [
  { shape: { id: 'iot.appended', key: [], ...TIMED }, mode: 'append', loads: LOADS },
  { shape: { id: 'iot.merged', key: ['_id'], ...TIMED }, mode: 'upsert', loads: LOADS },
  { shape: { id: 'iot.whole', key: ['_id'], columns: COLUMNS }, mode: 'sync', loads: 4 },
];
const MODEL = "SELECT _id, iddevice, ts, code, value FROM {{ ref('iot.whole') }}";

function filesIn(folder: string): number[] {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  const stats = names
    .filter((name) => !name.endsWith('.crc'))
    .map((name) => statSync(join(folder, name)));
  return stats.filter((stat) => stat.isFile()).map(({ size }) => size);
}

class SmallLoads {
  readonly days: string[][] = [];
  /** By table: what each of its loads on Trino took. */
  readonly scans = new Map<string, { queries: number; raw: number; scanned: number }[]>();
  private readonly builds = new Map<string, Build>();
  private readonly start = Date.now() - LOADS * PAUSE;

  constructor(
    private readonly folder: string,
    private readonly engine: Engine,
    private readonly duckdb: DuckDBConnection,
    private readonly perDay: number,
  ) {
    writeFileSync(join(folder, 'copy.sql'), MODEL);
  }

  folderOf(id: string, part: 'data' | 'metadata'): string {
    return join(this.folder, 'warehouse', ...id.split('.'), part);
  }

  /** The rows of the loads `from` to `to`. The numbers up to 0 stand for the first load. */
  rowsOfLoads(from: number, to: number): string {
    const dayOf = (load: number): number => FIRST_LOAD_END + load / LOADS_A_DAY;
    const days = [dayOf(from - 1), dayOf(to)] as const;
    const events = eventsOf(Math.floor(days[0]), Math.ceil(days[1]), this.perDay);
    const [start, end] = days.map(
      (day) => `TIMESTAMP '2022-01-01' + INTERVAL ${Math.round(day * 1440)} MINUTE`,
    );
    return `SELECT * FROM (${events}) WHERE ts >= ${start} AND ts < ${end}`;
  }

  rowsUpTo(number: number, days = FIRST_LOAD_DAYS): string {
    return this.rowsOfLoads(1 - days * LOADS_A_DAY, number);
  }

  /** A merge also changes a twentieth of the rows of a day before, in a way that no query sees. */
  rowsToDeliver(number: number, mode: DeliveryMode): string {
    if (mode === 'sync') return this.rowsUpTo(number, 1);
    if (number === 0) return this.rowsUpTo(number);
    const added = this.rowsOfLoads(number, number);
    if (mode === 'append') return added;

    const dayBefore = this.rowsOfLoads(number - LOADS_A_DAY, number - LOADS_A_DAY);
    return `${added} UNION ALL
      SELECT * REPLACE ('changed' AS code) FROM (${dayBefore}) WHERE code = 'code_1'`;
  }

  async load(number: number): Promise<void> {
    const loadedAt = new Date(this.start + number * PAUSE);
    const load = {
      id: loadedAt.toISOString().replace(/[-:Z]/g, '').replace(/[T.]/g, '-'),
      loadedAt,
    };
    const deliveries: PendingDelivery[] = [];
    for (const { shape, mode } of TABLES.filter(({ loads }) => number < loads)) {
      deliveries.push(await this.deliver(shape.id, mode, load, this.rowsToDeliver(number, mode)));
    }

    const sources = {
      iot: { kind: 'postgres', url: { env: 'UNUSED' }, tables: { '*': { load: 'merge' } } },
    };
    const sql = { duckdb: 'copy.sql', spark: 'copy.sql', athena: 'copy.sql' };
    const { models } = resolveLake(
      { name: 'trial', sources, models: { copy: { sql } } },
      this.folder,
    );
    const state = {
      shapes: TABLES.map(({ shape }) => shape),
      deliveries,
      models,
      builds: [...this.builds.values()],
    };
    const { plan } = compilePlan(this.engine.target, load, state);

    for (const { id, status, error, warning, scannedBytes } of await this.engine.execute(plan)) {
      if (status !== 'done' || warning) throw new Error(`${id}: ${error ?? warning}`);
      const task = plan.tasks.find((it) => it.id === id) as Task;
      const known = this.builds.get(task.table) ?? {
        id,
        definition: null,
        builtAt: null,
        maintainedAt: loadedAt,
      };
      const change =
        task.purpose === 'build'
          ? { definition: task.definition ?? null, builtAt: loadedAt }
          : { maintainedAt: loadedAt };
      this.builds.set(task.table, { ...known, ...change });
      if (scannedBytes === undefined) continue;

      const queries = (task.athena ?? []).filter(({ kind }) => kind !== 'staging').length;
      const raw = deliveries.find(({ tableId }) => tableId === id)?.sizes[0]?.bytes ?? 0;
      this.scans.set(id, [...(this.scans.get(id) ?? []), { queries, raw, scanned: scannedBytes }]);
    }
  }

  /** Checks both tables against the raw rows, and notes how large and how quick they are. */
  async measure(number: number, when: string): Promise<void> {
    const given = await this.duckdb.runAndReadAll(monthQuery(`(${this.rowsUpTo(number)})`));
    for (const id of ['iot.appended', 'iot.merged']) {
      const times: number[] = [];
      for (let round = 0; round < 5; round++) {
        const startedAt = performance.now();
        const found = (await rowsOf(this.engine, monthQuery(id))).join();
        times.push(performance.now() - startedAt);
        if (found !== given.getRows().flat().join()) throw new Error(`${id} gives ${found}.`);
      }
      const [files] = await rowsOf(this.engine, `SELECT count(*) FROM ${id}.files`);
      const metadata = filesIn(this.folderOf(id, 'metadata'));
      const figures = [
        Number(files),
        metadata.length,
        sum(metadata) / 1000,
        times.sort((a, b) => a - b)[2] ?? 0,
      ];
      this.days.push([id, `${number}, ${when}`, ...figures.map((it) => figure(it, 0))]);
      console.error(this.days.at(-1)?.join(' | '));
    }
  }

  private async deliver(
    tableId: string,
    mode: DeliveryMode,
    load: Load,
    rows: string,
  ): Promise<PendingDelivery> {
    const path = join(this.folder, 'raw', `${tableId}-${load.id}.parquet`);
    const numbered = `SELECT *, CAST(row_number() OVER () - 1 AS int) AS ${RAW_ROW} FROM (${rows})`;
    const copy = await this.duckdb.runAndReadAll(
      `COPY (${numbered}) TO ${duckDbDialect.text(path)} (COMPRESSION zstd)`,
    );
    const sizes = [{ rows: Number(copy.getRows()[0]?.[0]), bytes: statSync(path).size }];
    return {
      id: BigInt(load.loadedAt.getTime()),
      tableId,
      load,
      mode,
      columns: COLUMNS,
      committedAt: load.loadedAt,
      paths: [path],
      sizes,
    };
  }
}

export async function followSmallLoads(folder: string, scale: number): Promise<string> {
  emptyFolder(join(folder, 'raw'));
  const engine = openEngine(folder, 'trino');
  // Iceberg expires snapshots by the clock, on which these days take minutes.
  Object.assign(engine.target, { timeTravelDays: 1 / 86_400 });
  const duckdb = await (await DuckDBInstance.create()).connect();
  const trial = new SmallLoads(folder, engine, duckdb, eventsPerDay(scale * 192));
  try {
    for (let number = 0; number < LOADS; number++) {
      await trial.load(number);
      console.error(`Load ${number + 1} of ${LOADS} is done.`);
      if (number % LOADS_A_DAY === 0) {
        await trial.measure(number, number ? 'after upkeep' : 'the first');
      }
      if (number % LOADS_A_DAY === LOADS_A_DAY - 1) await trial.measure(number, 'before upkeep');
    }
  } finally {
    await engine.close();
  }

  const scans = [...trial.scans].map(([id, loads]) => {
    const mean = (of: keyof (typeof loads)[number]): number =>
      sum(loads.map((it) => it[of])) / loads.length;
    const stored = sum(filesIn(trial.folderOf(id, 'data')));
    const figures = [
      loads.length,
      mean('queries'),
      stored / 1000,
      mean('raw') / 1000,
      mean('scanned') / 1000,
    ];
    return [id, ...figures.map((it) => figure(it, 0))];
  });
  return [
    'Every answer was checked against the raw rows.',
    table(
      ['Table', 'Load', 'Live files', 'Metadata files', 'Metadata, kB', 'A query, ms'],
      trial.days.sort((a, b) => String(a[0]).localeCompare(String(b[0]))),
    ),
    table(
      [
        'Table',
        'Loads on Trino',
        'Queries a load',
        'Stored, kB',
        'Raw a load, kB',
        'Scanned a load, kB',
      ],
      scans,
    ),
  ].join('\n\n');
}
