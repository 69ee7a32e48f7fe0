// Days of 15-minute loads, with Spark's upkeep once a day.
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { sum } from '../../../lib/cost/bill.js';
import type { Engine } from '../../../lib/engines/engine.js';
import { openEngine } from '../../../lib/local/engine.js';
import { toMillis } from '../../../lib/schema/fields.js';
import type { DeliveryMode, TableShape } from '../../../lib/schema/table-shape.js';
import { figure, table } from '../report.js';
import { COLUMNS, DAYS, eventsOf, eventsPerDay, monthQuery } from './events.js';
import { rowsOf } from './rows.js';
import { TrinoLoads } from './trino-loads.js';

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

class SmallLoads {
  readonly days: string[][] = [];
  private readonly start = Date.now() - LOADS * PAUSE;

  constructor(
    private readonly loads: TrinoLoads,
    private readonly engine: Engine,
    private readonly duckdb: DuckDBConnection,
    private readonly perDay: number,
  ) {}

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

  load(number: number): Promise<void> {
    const given = TABLES.filter(({ loads }) => number < loads).map(({ shape, mode }) => ({
      shape,
      mode,
      rows: this.rowsToDeliver(number, mode),
    }));
    return this.loads.load(new Date(this.start + number * PAUSE), given);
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
      const metadata = this.loads.filesOf(id, 'metadata');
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
}

export async function followSmallLoads(folder: string, scale: number): Promise<string> {
  const engine = openEngine(folder, 'trino');
  // Iceberg expires snapshots by the clock, on which these days take minutes.
  Object.assign(engine.target, { timeTravelDays: 1 / 86_400 });
  const duckdb = await (await DuckDBInstance.create()).connect();
  const all = new TrinoLoads(folder, engine, duckdb);
  const trial = new SmallLoads(all, engine, duckdb, eventsPerDay(scale * 192));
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

  const scans = [...all.scans].map(([id, loads]) => {
    const mean = (of: keyof (typeof loads)[number]): number =>
      sum(loads.map((it) => it[of])) / loads.length;
    const stored = sum(all.filesOf(id, 'data'));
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
