// The scanner and its plain rows are only a faster way to what the parser gives.
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { CsvScanner } from '../../../lib/connectors/files/formats/csv-scanner.js';
import { RecordWriter } from '../../../lib/connectors/shared/records/record-writer.js';
import { readFile } from './read.js';

const HEADER = ['id', 'price', 'at', 'note', 'extra'];
const COLUMNS = { id: 'int', price: 'double', at: 'timestamp', note: 'string' };

const usual = [
  fc.nat(999).map(String),
  fc.constantFrom('1.5', '-20', '0.125', '1.250', '-999', ''),
  fc.constantFrom('2024-03-31 01:30:00', '2024-03-31T02:30:00.123456789Z', '13/04/2024', ''),
  fc.constantFrom('a', 'é', '"b,c"', '""', 'NULL', ''),
  fc.constantFrom('', 'x', '"y"'),
];
const odd = fc.constantFrom(
  ...HEADER,
  ...[
    '',
    ' ',
    '\u00a0',
    '# c',
    '§',
    '\0\0',
    '5"',
    '"a""b"',
    '"a\nb"',
    '"a\r\n"',
    '"1,250"',
    '"1,5"',
  ],
  ...['"a"b', '"', '---', '03/04/2024', ' 7 ', '\ufeffid'],
);
const cell = (index: number) =>
  fc.oneof({ arbitrary: usual[index], weight: 30 }, { arbitrary: odd, weight: 1 });
const row = fc.oneof(
  { arbitrary: fc.tuple(...HEADER.map((_, index) => cell(index))), weight: 12 },
  fc.array(odd, { maxLength: 6 }),
  fc.constantFrom(HEADER, ['', '', '', '', ''], ['# c', '1', '', '', '']),
);
const settings = fc.constantFrom(
  {},
  { nullValues: ['-999', 'NULL'] },
  { comment: '§' },
  { quote: false },
  { load: 'merge', key: ['id'] },
  { columns: { ...COLUMNS, absent: 'int' } },
  { columns: { ...COLUMNS, price: { type: 'decimal(8,2)', unit: '5' }, extra: 'json' } },
);
const file = fc.record({
  rows: fc.array(row, { minLength: 3, maxLength: 25, size: 'max' }),
  delimiter: fc.constantFrom(',', ';', '\t'),
  lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
  rowEnd: fc.constantFrom([], [], ['']),
  isEnded: fc.boolean(),
  chunkBytes: fc.constantFrom(1, 7, 100, 65_536),
  settings,
});

it('gives the rows, letters, refusals and versions that the parser gives', async () => {
  const plainRuns = vi.spyOn(RecordWriter.prototype, 'takeRows');
  const property = fc.asyncProperty(file, async ({ delimiter, lineEnd, ...given }) => {
    const lines = [HEADER, ...given.rows].map((cells) =>
      [...cells, ...given.rowEnd].join(delimiter),
    );
    const text = lines.join(lineEnd) + (given.isEnded ? lineEnd : '');
    const read = () =>
      readFile('a.csv', text, { columns: COLUMNS, ...given.settings }, given.chunkBytes).catch(
        (error) => error.message,
      );

    const scanned = await read();
    vi.spyOn(CsvScanner, 'for').mockReturnValueOnce(undefined).mockReturnValueOnce(undefined);
    const parsed = await read().finally(() => vi.mocked(CsvScanner.for).mockRestore());
    expect(scanned).toEqual(parsed);
  });
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 500) });
  expect(plainRuns.mock.calls.length).toBeGreaterThan(500);
});

it('hands a row that is too long or too wide for it to the parser, at the right line', async () => {
  const long = 'x'.repeat(400_000);
  const text = `id,note\n1,a\n2,b\n3,${long}\n4,d\n`;
  const read = await readFile('a.csv', text, { columns: { id: 'int', note: 'string' } });
  expect(read.rows.map(([id, note]) => `${id}:${note.length}`).join()).toBe('1:1,2:1,3:400000,4:1');
  expect(read.lines).toEqual([2, 3, 4, 5]);

  const wide = await readFile('a.csv', `id\n1\n2\n${','.repeat(20_000)}x\n3\n`, {
    columns: { id: 'int' },
  });
  expect(wide.lines).toEqual([2, 3, 5]);
  expect(wide.letters).toMatchObject([{ origin: 'a.csv:4' }]);
});
