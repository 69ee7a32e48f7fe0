import { mkdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, vi } from 'vitest';
import { CsvScanner } from '../../../lib/connectors/files/formats/csv-scanner.js';
import { listLanding } from '../../../lib/connectors/files/landing.js';
import { filesOfLoads } from '../../../lib/control/landed-files.js';
import { runSteps } from '../../../lib/local/run.js';
import { returnFiles } from '../../../lib/operations/rollback/return-files.js';
import { runWorker } from '../../../lib/run/worker.js';
import { createTestLake, errorsOf, rowsCopied } from '../../support/lake.js';

async function setUp(settings, extraction = {}) {
  const t = { match: '*.csv', columns: { id: 'int', v: 'string' }, ...settings };
  const lake = await createTestLake(
    {
      sources: { p: { kind: 'files', settle: '0s', tables: { t } } },
      extraction,
      maskingKey: { env: 'KEY' },
    },
    { secrets: { KEY: 'a-masking-key-that-is-long-enough-for-it' } },
  );
  const { stores } = lake.context;
  let clock = 1_700_000_000;
  return {
    ...lake,
    stores,
    /** Each file arrives a second after the last. */
    drop(name, content) {
      const path = stores.landing.locate(`p/${name}`);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, typeof content === 'string' ? `id,v\n${content}\n` : content);
      utimesSync(path, ++clock, clock);
    },
    async keys(store) {
      const keys = [];
      for await (const { key } of stores[store].list('')) keys.push(key);
      return keys.sort();
    },
    async load() {
      const summary = await lake.run();
      expect(errorsOf(summary)).toEqual([]);
      return {
        rows: rowsCopied(summary),
        said: summary.tables.flatMap((one) => one.warnings).join('\n'),
      };
    },
    table: async () =>
      (await lake.query('SELECT id, v FROM p.t ORDER BY id, v'))
        .map(({ id, v }) => id + v)
        .join(' '),
  };
}

it('loads good files into one raw file, and says what became of the others', async () => {
  const lake = await setUp({ load: 'append' });
  lake.drop('a.csv', '1,a');
  lake.drop('broken.csv', '9,z\n8,"y');
  lake.drop('B.CSV', '2,b\n3');
  lake.drop('copy.csv.gz', gzipSync('id,v\n1,a\n'));
  for (const name of ['notes.txt', '.hidden.csv', 'c.csv.part']) lake.drop(name, '7,x');

  const { said } = await lake.load();
  expect(said).toMatch(/`match` fits: notes.txt\./);
  expect(said).toMatch(/broken.csv was set aside whole.*line 3/);
  expect(said).toMatch(/copy.csv.gz was not loaded again.*a.csv/);
  expect(await lake.query('SELECT id, _source_file f, _source_line l FROM p.t ORDER BY 1')).toEqual(
    [
      { id: '1', f: 'a.csv', l: '2' },
      { id: '2', f: 'B.CSV', l: '2' },
    ],
  );
  expect(await lake.query('SELECT origin FROM ops.dead_letters ORDER BY 1')).toEqual([
    { origin: 'B.CSV:3' },
    { origin: 'broken.csv' },
  ]);
  expect(await lake.control.prisma.rawFile.count({ where: { delivery: { tableId: 'p.t' } } })).toBe(
    1,
  );
  expect(await lake.keys('landing')).toEqual(['p/.hidden.csv', 'p/c.csv.part', 'p/notes.txt']);
  expect(await lake.keys('archive')).toEqual([
    'p/duplicate/4/copy.csv.gz',
    'p/loaded/1/a.csv',
    'p/loaded/3/B.CSV',
    'p/rejected/2/broken.csv',
  ]);

  const [{ id }] = await lake.query('SELECT DISTINCT _load_id AS id FROM p.t');
  const files = await filesOfLoads(lake.control, [id]);
  expect(files.map(({ name }) => name)).toEqual(['a.csv', 'broken.csv', 'B.CSV', 'copy.csv.gz']);

  lake.drop('a.csv', '1,a');
  expect((await lake.load()).rows).toBe(0);
});

it('ends at A after the snapshots A, B, A, and is emptied by a header alone', async () => {
  const lake = await setUp({ load: 'replace' });
  lake.drop('z.csv', '1,a');
  await lake.load();
  lake.drop('y.csv', '2,b');
  lake.drop('x.csv', '1,a');
  await lake.load();
  expect(await lake.table()).toBe('1a');

  lake.drop('w.csv', '1,a');
  lake.drop('empty.csv', Buffer.alloc(0));
  expect((await lake.load()).rows).toBe(0);
  expect(await lake.table()).toBe('1a');

  lake.drop('v.csv', '');
  await lake.load();
  expect(await lake.table()).toBe('');
});

it.each([false, true])('merges deltas and full feeds in order (history: %s)', async (history) => {
  const settings = { load: 'merge', key: ['id'], full: 'full/*', order: 'name', history };
  // Workers that are out of time at once take one file a round.
  const lake = await setUp(settings, { workerTime: history ? '1ms' : '10m' });
  lake.drop('day10.csv', '2,d');
  lake.drop('day9.csv', '2,c\n3,c');
  lake.drop('full/day8.csv', '1,b\n2,b');
  lake.drop('day7.csv', '0,a');
  await lake.load();
  expect(await lake.table()).toBe('1b 2d 3c');
});

it('archives only after the load, and takes a file that was overwritten meanwhile', async () => {
  const lake = await setUp({ load: 'append' });
  lake.drop('a.csv', '1,a');
  await lake.extract();
  expect(rowsCopied(await lake.extract())).toBe(0);
  expect(await lake.keys('archive')).toEqual([]);

  const workers = { run: (batchId) => runWorker(lake.context, batchId) };
  await runSteps(lake.context, {
    workers,
    engine: lake.engine,
    beforeStep: (step) => step === 'wrap-up' && lake.drop('a.csv', '2,b'),
  });
  expect(await lake.keys('landing')).toEqual(['p/a.csv']);
  await lake.load();
  expect(await lake.table()).toBe('1a 2b');
  expect(await lake.keys('archive')).toEqual(['p/loaded/2/a.csv']);
});

it('takes nothing of a file that changes between its two passes', async () => {
  const lake = await setUp({ load: 'append' });
  // Blank lines make it too long to be kept in memory.
  const padding = `\n${' '.repeat(1000)}`.repeat(400);
  lake.drop('a.csv', `${padding}\n1,a`);
  const get = lake.stores.landing.get.bind(lake.stores.landing);
  vi.spyOn(lake.stores.landing, 'get')
    .mockImplementationOnce(get)
    .mockImplementationOnce((key) => {
      lake.drop('a.csv', `${padding}\n1,a\n2,b`);
      return get(key);
    });
  await lake.load();
  expect(await lake.table()).toBe('1a 2b');
});

describe('a large file, which is written while it is inspected', () => {
  const COUNT = 9000;
  const columns = { id: 'int', v: 'double', note: 'string' };
  const large = (last: string, value = '1.500', encoding = 'utf8') => {
    const rows = Array.from({ length: COUNT }, (_, id) => `${id},${value},${'x'.repeat(1000)}\n`);
    return Buffer.from(`id,v,note\n${rows.join('')}${last}`, encoding);
  };
  const totals = async (lake) =>
    Object.values((await lake.query('SELECT count(*), sum(v) FROM p.t'))[0]).join();

  it('is read once, and a copy of it adds nothing', async () => {
    const lake = await setUp({ load: 'append', columns });
    lake.drop('a.csv', Buffer.from('id,v,note\n-1,1,small\n'));
    lake.drop('b.csv', large(''));
    lake.drop('c.csv', large(''));
    lake.drop('d.csv', Buffer.from('id,v,note\n-2,1,small\n'));
    const scans = vi.spyOn(CsvScanner, 'for');
    await lake.load();
    expect(scans).toHaveBeenCalledTimes(4);
    expect(await totals(lake)).toBe(`${COUNT + 2},${COUNT * 1.5 + 2}`);
  });

  it.each([
    ['a decimal comma', large('-1,"0,5",last\n'), `${COUNT + 2},${COUNT * 1500 + 1.5}`],
    ['another encoding', large('-1,1,é\n', '2', 'latin1'), `${COUNT + 2},${COUNT * 2 + 2}`],
    ['an open quote', large('-1,1,"last\n'), '1,1'],
  ])('loses and doubles nothing when its last row shows %s', async (_, content, expected) => {
    const lake = await setUp({ load: 'append', columns, encoding: 'windows-1252' });
    lake.drop('a.csv', Buffer.from('id,v,note\n-2,1,small\n'));
    lake.drop('b.csv', content);
    await lake.run();
    expect(await totals(lake)).toBe(expected);
  });

  it('adds only its new rows when it has grown', async () => {
    const lake = await setUp({ load: 'append', columns });
    lake.drop('a.csv', large(''));
    await lake.load();
    lake.drop('a.csv', large('-1,2,last\n'));
    expect(await lake.load()).toMatchObject({ rows: 1 });
    expect(await totals(lake)).toBe(`${COUNT + 1},${COUNT * 1.5 + 2}`);
  });
});

it.each(['before', 'after'])('recovers from a crash just %s the delete', async (when) => {
  const lake = await setUp({ load: 'append' });
  lake.drop('a.csv', '1,a');
  vi.spyOn(lake.stores.landing, 'deleteUnchanged').mockImplementationOnce(async ({ key }) => {
    if (when === 'after') await lake.stores.landing.delete([key]);
    throw new Error('Killed.');
  });
  expect(errorsOf(await lake.run())).toEqual([expect.stringContaining('Cannot archive a.csv')]);

  expect(await lake.load()).toEqual({ rows: 0, said: '' });
  expect(await lake.keys('landing')).toEqual([]);
  expect(await lake.control.prisma.landedFile.findMany()).toMatchObject([
    { archiveKey: 'p/loaded/1/a.csv' },
  ]);
});

it('loads once when two workers get the same batch', async () => {
  const lake = await setUp({ load: 'append' });
  lake.drop('a.csv', '1,a');
  const run = async (id) => (await Promise.all([1, 2].map(() => runWorker(lake.context, id))))[0];
  await runSteps(lake.context, { workers: { run } });
  expect(await lake.rawRows('p.t')).toHaveLength(1);
  expect(await lake.control.prisma.landedFile.count()).toBe(1);
});

it("returns a load's files once, in their old order and over no other file", async () => {
  const lake = await setUp({ load: 'merge', key: ['id'] });
  lake.drop('b.csv', '1,a');
  lake.drop('a.csv', '1,b');
  lake.drop('gone.csv', '2,a');
  await lake.load();
  await lake.stores.archive.delete(['p/loaded/3/gone.csv']);
  lake.drop('a.csv', '1,c');

  const loads = (await lake.control.prisma.load.findMany()).map(({ id }) => id);
  expect(await returnFiles(lake.context, loads)).toEqual({
    returned: ['p/b.csv', 'p/returned-2/a.csv'],
    missing: ['p/gone.csv'],
  });
  expect(await returnFiles(lake.context, loads)).toEqual({ returned: [], missing: [] });
  expect(readFileSync(lake.stores.landing.locate('p/a.csv'), 'utf8')).toContain('1,c');

  await lake.load();
  const again = (await lake.rawRows('p.t')).slice(3);
  expect(again.map((row) => `${row._source_file} ${row.v}`)).toEqual([
    'b.csv a',
    'a.csv b',
    'a.csv c',
  ]);
  expect((await lake.load()).rows).toBe(0);
});

it("sets aside a file that outlasts a worker's time, with the remedy", async () => {
  const lake = await setUp({ load: 'append' }, { workerTime: '1ms' });
  lake.drop('big.csv', `1,${'x'.repeat(1000)}\n`.repeat(2000));
  expect(await lake.load()).toEqual({ rows: 0, said: expect.stringContaining('workerTime') });
});

it('does not count a growing file as written', async () => {
  let bytes = 0;
  const modifiedAt = new Date(Date.now() + 3_600_000);
  const store = {
    locate: (key) => `/${key}`,
    async *list() {
      yield { key: 'p/growing.csv', bytes: ++bytes, modifiedAt };
      yield { key: 'p/written.csv', bytes: 1, modifiedAt };
    },
  };
  expect((await listLanding(store, 'p', 1)).map((file) => file.isSettled)).toEqual([false, true]);
});

it('lets no masked value through in a bad row or under another spelling', async () => {
  const lake = await setUp({ load: 'merge', key: ['id'], mask: { v: 'hash' } });
  lake.drop('a.csv', Buffer.from('ID, V\n1,planted\nplanted\nx,planted\n2,a,planted\n'));
  const { rows, said } = await lake.load();
  const letters = await lake.rawRows('ops.dead_letters');
  expect([rows, letters.length]).toEqual([1, 3]);
  expect(inspect([said, letters, await lake.rawRows('p.t')], { depth: null })).not.toContain(
    'planted',
  );
});

it('archives a loaded file that was sent again before its load was applied', async () => {
  const lake = await setUp({ load: 'append' });
  for (let times = 0; times < 2; times++) {
    lake.drop('a.csv', '1,a');
    await lake.extract();
  }
  await lake.load();
  await lake.extract();
  expect(await lake.table()).toBe('1a');
  expect(await lake.keys('archive')).toEqual(['p/duplicate/2/a.csv', 'p/loaded/1/a.csv']);
});

it('lets no masked value through that is picked from a list', async () => {
  const columns = { id: 'int', v: { type: 'int', from: 'list[kind=pin].value' } };
  const lake = await setUp({
    match: '*.json',
    load: 'merge',
    key: ['id'],
    columns,
    mask: { v: 'hash' },
  });
  const list = [{ kind: 'pin', value: 'planted' }];
  lake.drop('a.json', Buffer.from(JSON.stringify([{ id: 1, list }, { list }])));
  await lake.load();
  const written = [await lake.rawRows('p.t'), await lake.rawRows('ops.dead_letters')];
  expect(written.map((rows) => rows.length)).toEqual([1, 1]);
  expect(inspect(written, { depth: null })).not.toContain('planted');
});
