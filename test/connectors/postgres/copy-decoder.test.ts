import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { lockRelation } from '../../../lib/connectors/postgres/catalog.js';
import { Connection } from '../../../lib/connectors/postgres/connection.js';
import { CopyDecoder } from '../../../lib/connectors/postgres/copy-decoder.js';
import { selectSql } from '../../../lib/connectors/postgres/select.js';
import { resolveTable } from '../../../lib/connectors/postgres/table.js';
import { decimalText } from '../../../lib/raw/columns/decimal-text.js';
import { RowBuffer } from '../../../lib/raw/columns/row-buffer.js';
import { createPostgresDatabase } from '../../support/databases.js';

const DAY = 86_400_000_000n;
const special = (...texts: string[]) => fc.constantFrom(...texts);

function numeric(precision: number, scale: number) {
  const digits = fc
    .integer({ min: 1, max: precision })
    .chain((count) => fc.bigInt(1n - 10n ** BigInt(count), 10n ** BigInt(count) - 1n));
  const round = fc.nat(precision - 1).map((zeros) => 10n ** BigInt(zeros));
  const value = fc.oneof(digits, round).map((unscaled) => `${unscaled}e${-scale}`);
  return fc.oneof({ arbitrary: value, weight: 9 }, special('NaN', '0'));
}

// Days from 1970: PostgreSQL's whole range, the years 1 to 9999, and the edges between them.
const days = fc.oneof(
  fc.integer({ min: -2_440_000, max: 100_000_000 }),
  fc.integer({ min: -719_162, max: 2_932_896 }),
  fc.constantFrom(-719_163, -719_162, 2_932_896, 2_932_897),
);
const instant = fc
  .tuple(days, fc.bigInt(0n, DAY - 1n))
  .map(([day, micros]) => `'epoch'::timestamp + '${day} days' + '${micros} microseconds'`);
const infinity = special("'infinity'", "'-infinity'");
const quoted = (arbitrary) => arbitrary.map((value) => `'${value}'`);
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const text = fc
  .string({ unit: 'binary', maxLength: 60 })
  .map((value) => `convert_from('\\x${hex(value.replaceAll('\0', ''))}', 'UTF8')`);

const sinceEpoch = (unit: number) =>
  `CASE WHEN v >= '0001-01-01' AND v < '10000-01-01'
    THEN round(extract(epoch FROM v) * ${unit}::numeric / 86400)::text ELSE 'misfit ' || v END`;
const asNumeric = "CASE WHEN v = 'NaN' THEN 'misfit NaN' ELSE v::text END";

/** A type, SQL for values of it, and SQL for the text that the decoded value must have. */
const CASES = [
  ['bool', quoted(fc.boolean()), 'v::text'],
  ['int2', quoted(fc.integer({ min: -32768, max: 32767 })), 'v::text'],
  ['int4', quoted(fc.integer()), 'v::text'],
  ['int8', quoted(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)), 'v::text'],
  ['float4', quoted(fc.float()), "encode(float8send(v), 'hex')"],
  ['float8', quoted(fc.double()), "encode(float8send(v), 'hex')"],
  ['numeric(10,2)', quoted(numeric(10, 2)), asNumeric],
  ['numeric(18,7)', quoted(numeric(18, 7)), asNumeric],
  ['numeric(38,0)', quoted(numeric(38, 0)), asNumeric],
  ['numeric(38,37)', quoted(numeric(38, 37)), asNumeric],
  ['numeric(5,-3)', quoted(numeric(5, -3)), asNumeric],
  ['numeric(3,9)', quoted(numeric(3, 9)), asNumeric],
  ['numeric(60,9)', quoted(numeric(60, 9)), 'v::text'],
  ['date', fc.oneof(instant, instant, infinity), sinceEpoch(1)],
  ['timestamp', fc.oneof(instant, instant, infinity), sinceEpoch(86_400e6)],
  ['timestamptz', fc.oneof(instant, instant, infinity), sinceEpoch(86_400e6)],
  ['text', text, 'v'],
  ['bytea', quoted(fc.uint8Array().map((bytes) => `\\x${hex(bytes)}`)), "encode(v, 'hex')"],
] as const;

function decodedText(rows: RowBuffer, row: number) {
  const [{ builder, type }, payload] = rows.columns;
  if (payload?.builder.has(row)) return `misfit ${JSON.parse(String(payload.builder.get(row))).v}`;
  if (!builder.has(row)) return null;

  const value = builder.get(row);
  if (type === 'binary') return hex(value);
  if (type === 'double') return hex(Buffer.from(Float64Array.of(value).buffer).reverse());
  if (builder.kind === 'decimal') return decimalText(value, Number(/,(\d+)/.exec(type)[1]));
  return String(value);
}

describe('the COPY decoder', () => {
  it('agrees with PostgreSQL on random values', async () => {
    const { url, client } = await createPostgresDatabase();
    const connection = new Connection('db', async () => url);
    await client.query("SET timezone = 'UTC'");

    for (const [type, values, expectedSql] of CASES) {
      const sample = fc.sample(fc.option(values, { nil: 'NULL' }), { seed: 3, numRuns: 400 });
      await client.query(`
        DROP TABLE IF EXISTS t; CREATE TABLE t (v ${type});
        INSERT INTO t VALUES ${sample.map((value) => `(${value})`).join()}`);
      const expected = await client.query(`SELECT ${expectedSql} AS text FROM t`);

      const relation = await connection.read('t', (session) =>
        lockRelation(session, 'public', 't'),
      );
      const table = resolveTable('db.t', { load: 'replace' }, relation);
      const rows = new RowBuffer(table.shape.columns);
      const decoder = new CopyDecoder(table, { rows, countMisfits: () => undefined });
      await connection.read('t', async (session) => {
        for await (const chunk of session.copy(selectSql(table))) decoder.push(chunk);
      });
      const decoded = Array.from({ length: rows.length }, (_, row) => decodedText(rows, row));
      expect(decoded, type).toEqual(expected.rows.map((row) => row.text));
    }
  });

  it('keeps each misfit with its row, in whichever columns they are', async () => {
    const { url, client } = await createPostgresDatabase();
    await client.query(`
      CREATE TABLE t AS
      SELECT n, CASE WHEN n % 3 = 0 THEN 'infinity' ELSE date '2024-01-01' END AS day,
        (CASE WHEN n % 2 = 0 THEN 'NaN' ELSE 1.5 END)::numeric(4, 1) AS price
      FROM generate_series(1, 3000) n`);
    const connection = new Connection('db', async () => url);
    const relation = await connection.read('t', (session) => lockRelation(session, 'public', 't'));
    const table = resolveTable('db.t', { load: 'replace' }, relation);

    const rows = new RowBuffer(table.shape.columns);
    let misfits = 0;
    const decoder = new CopyDecoder(table, { rows, countMisfits: (count) => (misfits += count) });
    await connection.read('t', async (session) => {
      for await (const chunk of session.copy(`${selectSql(table)} ORDER BY n`)) decoder.push(chunk);
    });

    const payloads = rows.builder('payload', 'bytes');
    const found = Array.from({ length: rows.length }, (_, row) =>
      payloads.has(row) ? JSON.parse(payloads.get(row).toString()) : {},
    );
    const expected = Array.from({ length: 3000 }, (_, row) => ({
      ...((row + 1) % 3 === 0 && { day: 'infinity' }),
      ...((row + 1) % 2 === 0 && { price: 'NaN' }),
    }));
    expect([found, misfits]).toEqual([expected, 1000 + 1500]);
  });
});
