// `npm run fuzz` runs these for longer.
import { BSON } from 'mongodb';
import { to as copyTo } from 'pg-copy-streams';
import { expect, it, vi } from 'vitest';
import { DocumentDecoder } from '../../lib/connectors/mongodb/rows/document-decoder.js';
import * as mongo from '../../lib/connectors/mongodb/table.js';
import { lockRelation } from '../../lib/connectors/postgres/catalog.js';
import { Connection } from '../../lib/connectors/postgres/connection.js';
import { CopyDecoder } from '../../lib/connectors/postgres/copy-decoder.js';
import { readLoggedColumns } from '../../lib/connectors/postgres/log/completion.js';
import { LogReader } from '../../lib/connectors/postgres/log/reader.js';
import { TableChanges } from '../../lib/connectors/postgres/log/table-changes.js';
import { selectSql } from '../../lib/connectors/postgres/select.js';
import { resolveTable } from '../../lib/connectors/postgres/table.js';
import { UNLIMITED } from '../../lib/connectors/shared/quota.js';
import { JsonSplitter } from '../../lib/connectors/shared/records/json-splitter.js';
import { RowBuffer } from '../../lib/raw/columns/row-buffer.js';
import { createPostgresDatabase } from '../support/databases.js';
import { fuzz, RUNS } from './mutate.js';

vi.setConfig({ testTimeout: 180_000 + RUNS * 20 });

const { Binary, BSONRegExp, Code, Decimal128, Long, ObjectId, Timestamp } = BSON;
const ignore = () => undefined;

it('BSON', async () => {
  const values = {
    text: 'é"x',
    long: Long.fromInt(7),
    decimal: Decimal128.fromString('1.25'),
    time: new Date(0),
    bytes: new Binary(Buffer.from('ab')),
    nested: { list: [1.5, true, null, { deep: 'x' }] },
    rare: [new BSONRegExp('a', 'i'), new Code('f', { a: 1 }), new Timestamp({ t: 1, i: 2 })],
  };
  const types = {
    text: 'string',
    long: 'long',
    decimal: 'decimal(9,2)',
    time: 'timestamp',
    bytes: 'binary',
    nested: 'json',
  };
  const columns = Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }]));
  columns.item = { type: 'string', from: 'nested.list[3].deep' };
  const table = mongo.resolveTable('iot', 'log', { time: 'ts', columns });
  const document = { _id: new ObjectId('0'.repeat(24)), ...values, rest: values };

  const rows = new RowBuffer(mongo.shapeOf(table).columns);
  await fuzz('BSON', Buffer.from(BSON.serialize(document)), (bytes) => {
    rows.clear();
    new DocumentDecoder(rows, table).write(bytes, 0);
    return rows.length;
  });
});

async function createTable() {
  const { url, client } = await createPostgresDatabase();
  await client.query(`
    CREATE TABLE t (id int PRIMARY KEY, big bigint, note text, price numeric(12, 3), exact numeric,
      share float8, made date, seen timestamptz, bytes bytea, flag boolean, code uuid, doc jsonb)`);
  const connection = new Connection('db', async () => url);
  const relation = await connection.read('t', (session) => lockRelation(session, 'public', 't'));
  const insert = `INSERT INTO t SELECT n, -n, 'é' || n, n / 7.0, n, n / 3.0, '2024-01-31', '2024-01-31 08:00Z',
    '\\x00ff', true, md5('')::uuid, '{"a":[1]}' FROM generate_series(1, 2) n`;
  return { client, connection, insert, table: resolveTable('db.t', { load: 'merge' }, relation) };
}

it('binary COPY', async () => {
  const { client, insert, table } = await createTable();
  await client.query(insert);
  const copy = client.query(copyTo(`COPY (${selectSql(table)}) TO STDOUT (FORMAT binary)`));

  const rows = new RowBuffer(table.shape.columns);
  await fuzz('COPY', Buffer.concat(await copy.toArray()), (bytes) => {
    rows.clear();
    const decoder = new CopyDecoder(table, { rows, countMisfits: ignore });
    decoder.push(bytes);
    return rows.length;
  });
});

it('pgoutput', async () => {
  const { client, connection, insert, table } = await createTable();
  await client.query('CREATE PUBLICATION p FOR TABLE t');
  const slot = `fuzz_${table.relation.oid}`;
  await client.query("SELECT pg_create_logical_replication_slot($1, 'pgoutput', true)", [slot]);
  await client.query(
    `SET timezone = UTC; ${insert}; UPDATE t SET id = 3 WHERE id = 1; DELETE FROM t; TRUNCATE t`,
  );
  const { rows: logged } = await client.query(
    "SELECT data FROM pg_logical_slot_get_binary_changes($1, NULL, NULL, 'proto_version', '1', 'publication_names', 'p')",
    [slot],
  );
  await client.query('SELECT pg_drop_replication_slot($1)', [slot]);
  expect(logged.map(({ data }) => data.toString('latin1', 0, 1)).join('')).toMatch(/^BRIIUDDR?TC$/);

  // The stream has a header before each message.
  const messages = logged.map(({ data }) =>
    Buffer.concat([Buffer.alloc(25).fill('w', 0, 1), data]),
  );
  const starts = messages.map((_, at) => Buffer.concat(messages.slice(0, at)).length);
  const columns = await connection.read('t', (session) =>
    readLoggedColumns(session, table.relation.oid),
  );
  const rows = new RowBuffer(table.shape.columns);
  const target = {
    rows,
    shape: table.shape,
    position: '',
    beginChange: ignore,
    truncate: ignore,
    lose: ignore,
    warn: ignore,
  };
  const noServer = { read: async () => undefined };

  await fuzz('pgoutput', Buffer.concat(messages), async (bytes) => {
    rows.clear();
    const reader = new LogReader(
      [new TableChanges(table, columns, target)],
      noServer,
      '~',
      UNLIMITED,
    );
    const pages = [{ bytes, starts: starts.filter((start) => start < bytes.length) }];
    const end = new Error('The end');
    const replication = { next: async () => pages.pop() ?? Promise.reject(end), close: ignore };
    try {
      for await (const step of reader.read(replication)) expect(step.position).toBeTypeOf('string');
    } catch (error) {
      if (error !== end) throw error;
    }
    return rows.length;
  });
});

it('JSON splitting', async () => {
  const text =
    '{"meta":{"a":[1]},"data":{"items":[{"id":1,"s":"a\\"],\\u00e9"},\n{"id":-2.5e3,"l":[[],{}],"n":NaN},7]},"next":null}';
  await fuzz('JSON', Buffer.from(text), (bytes, random) => {
    const splitter = new JsonSplitter('data.items');
    const [all, cut] = [bytes.toString(), random.below(bytes.length)];
    const records = [...splitter.push(all.slice(0, cut)), ...splitter.push(all.slice(cut))];
    splitter.end();
    return records.length;
  });
});
