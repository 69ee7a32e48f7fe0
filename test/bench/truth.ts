// What a source holds is read back once, by its usual driver, and every output is held to that.
import { createWriteStream } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { DuckDBInstance } from '@duckdb/node-api';
import type { FieldType, Workload } from './workloads.js';

const SQL_TYPES: Partial<Record<FieldType, string>> = { string: 'VARCHAR', timestamp: 'TIMESTAMP' };
const sqlType = (type: FieldType): string => SQL_TYPES[type] ?? type;
const quoted = (path: string): string => `'${path.replaceAll("'", "''")}'`;

async function firstRow(sql: string): Promise<unknown[]> {
  const instance = await DuckDBInstance.create(':memory:');
  try {
    const connection = await instance.connect();
    await connection.run("SET TimeZone = 'UTC'");
    return (await connection.runAndReadAll(sql)).getRows()[0] ?? [];
  } finally {
    instance.closeSync();
  }
}

export function csvSql({ columns }: Workload, path: string, hasHeader: boolean): string {
  const types = Object.entries(columns).map(([name, type]) => `'${name}': '${sqlType(type)}'`);
  return `FROM read_csv(${quoted(path)}, header = ${hasHeader}, columns = {${types.join()}})`;
}

/** The file appears whole or not at all. */
export async function saveRows(sql: string, path: string, format: string): Promise<void> {
  await firstRow(`COPY (${sql}) TO ${quoted(`${path}.part`)} (FORMAT ${format})`);
  await rename(`${path}.part`, path);
}

/** Keeps the lines of a CSV file without a header as Parquet. */
export async function saveTruth(
  workload: Workload,
  lines: AsyncIterable<string | Buffer>,
  path: string,
): Promise<void> {
  await pipeline(lines, createWriteStream(`${path}.csv`));
  await saveRows(csvSql(workload, `${path}.csv`, false), path, 'parquet');
  await rm(`${path}.csv`);
}

/** The part of a workload that a contender is asked for. */
export interface Part {
  /** Those with a lower id than this. */
  devices: number;
  /** From this time on. */
  since: number;
}

/** How to read a column from a contender's files, where its name alone will not do. */
export type Spelling = (column: string, all: string[]) => string | undefined;

/** The number of rows, and a sum of their hashes in which every value counts. */
async function digest({ columns }: Workload, from: string, spell?: Spelling): Promise<unknown[]> {
  const values = Object.entries(columns).map(
    ([name, type]) =>
      `CAST(${spell?.(name, Object.keys(columns)) ?? `"${name}"`} AS ${sqlType(type)})`,
  );
  return firstRow(`SELECT count(*), sum(hash(${values.join()})) FROM ${from}`);
}

export class Truth {
  private readonly digests = new Map<string, unknown[]>();

  constructor(
    private readonly workload: Workload,
    private readonly path: string,
  ) {}

  /** Throws unless the files hold exactly the part's rows. */
  async check(files: string[], part: Part, spell?: Spelling): Promise<void> {
    const { device, time } = this.workload;
    const within = `"${device}" < ${part.devices} AND epoch_ms("${time}") >= ${part.since}`;
    const wanted =
      this.digests.get(within) ??
      (await digest(this.workload, `read_parquet(${quoted(this.path)}) WHERE ${within}`));
    this.digests.set(within, wanted);

    const from = `read_parquet([${files.map(quoted).join()}], union_by_name = true)`;
    const found = files.length === 0 ? [0n, null] : await digest(this.workload, from, spell);
    if (found[0] !== wanted[0]) throw new Error(`It wrote ${found[0]} rows of ${wanted[0]}.`);
    if (found[1] !== wanted[1]) throw new Error('Its values differ from those of the source.');
  }
}
