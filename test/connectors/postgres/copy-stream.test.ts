import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { copyStream, MessageSplitter } from '../../../lib/connectors/postgres/copy-stream.js';
import { createPostgresDatabase } from '../../support/databases.js';

function framed({ type, body }) {
  const header = Buffer.from(`${type}1234`);
  header.writeInt32BE(body.length + 4, 1);
  return Buffer.concat([header, body]);
}

it('parts whole rows from other messages, wherever the chunks end', () => {
  const message = fc.record({
    type: fc.constantFrom('d', 'd', 'd', 'N', 'c'),
    body: fc.uint8Array({ maxLength: 600, size: 'max' }),
  });
  const sizes = fc.array(fc.oneof(fc.nat(5), fc.nat(900)), { minLength: 1 });

  const property = fc.property(fc.array(message), sizes, (messages, chunkSizes) => {
    const [data, others] = [[], []];
    const splitter = new MessageSplitter((piece) => others.push(piece));
    const wire = Buffer.concat(messages.map(framed));
    for (let at = 0, turn = 0; at < wire.length; turn++) {
      const end = at + 1 + chunkSizes[turn % chunkSizes.length];
      data.push(splitter.split(wire.subarray(at, end)));
      at = end;
    }

    const bodies = messages.filter(({ type }) => type === 'd').map(({ body }) => body);
    expect(Buffer.concat(data)).toEqual(Buffer.concat(bodies));
    const endsOf = (pieces) => pieces.map((_, at) => Buffer.concat(pieces.slice(0, at + 1)).length);
    expect([0, ...endsOf(bodies)]).toEqual(expect.arrayContaining(endsOf(data)));
    const rest = messages.filter(({ type }) => type !== 'd').map(framed);
    expect(Buffer.concat(others)).toEqual(Buffer.concat(rest));
  });
  fc.assert(property, { seed: 5, numRuns: 200 });
});

it('leaves the start of a later message to the driver', () => {
  const others = [];
  const splitter = new MessageSplitter((piece) => others.push(piece));
  const start = framed({ type: 'N', body: Buffer.from('notice') }).subarray(0, 7);
  splitter.split(Buffer.concat([framed({ type: 'd', body: Buffer.from('row') }), start]));
  splitter.end();
  expect(Buffer.concat(others)).toEqual(start);
});

it('passes notices to the driver, and gives the connection back', async () => {
  const { client } = await createPostgresDatabase();
  await client.query(`
    CREATE FUNCTION noisy(n int) RETURNS int LANGUAGE plpgsql AS $$
    BEGIN IF n % 50000 = 0 THEN RAISE NOTICE 'at %', n; END IF; RETURN n; END $$`);
  const notices = [];
  client.on('notice', ({ message }) => notices.push(message));

  const sql = 'COPY (SELECT noisy(n) FROM generate_series(1, 100000) n) TO STDOUT';
  const numbers = Array.from({ length: 100_000 }, (_, index) => `${index + 1}\n`);
  expect(await text(copyStream(client, sql))).toBe(numbers.join(''));
  expect(notices).toEqual(['at 50000', 'at 100000']);
  expect((await client.query('SELECT 7 AS n')).rows).toEqual([{ n: 7 }]);
});

it('fails when the server does so midway', async () => {
  const { client } = await createPostgresDatabase();
  const sql = 'COPY (SELECT 1 / (100000 - n) FROM generate_series(1, 100000) n) TO STDOUT';
  await expect(text(copyStream(client, sql))).rejects.toThrow('division by zero');
});
