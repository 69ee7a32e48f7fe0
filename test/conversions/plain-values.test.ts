import fc from 'fast-check';
import { expect, it } from 'vitest';
import { plainSetter } from '../../lib/conversions/plain-values.js';
import { textSetter } from '../../lib/conversions/text-values.js';
import { RowBuffer } from '../../lib/raw/columns/row-buffer.js';

/** Digits follow the cell, so that reading past its end would show. */
function read(setterOf, type: string, options: object, text: string) {
  const [{ builder }] = new RowBuffer([{ name: 'v', type }]).columns;
  const set = setterOf(type, options, builder);
  const bytes = Buffer.from(`7${text}00:00`);
  const fits = setterOf === textSetter ? set(0, text) : set(0, bytes, 1, bytes.length - 5);
  expect(builder.has(0)).toBe(fits);
  return fits ? builder.get(0) : undefined;
}

const numbers = fc.stringMatching(/^[-+]?\d{0,17}([.,]\d{0,16})?(e\d)?$/, { size: 'max' });
const shortNumbers = fc.stringMatching(/^-?\d{0,10}([.,]\d{0,4})?$/);
const times = fc.stringMatching(
  /^(16|17|19|20|22)\d\d-[01]\d-[0-3]\d([T ][0-2]\d:[0-6]\d:[0-6]\d(\.\d{0,7})?(Z|[+-][01]\d(:?[0-6]\d)?)?)?$/,
);
const words = fc.constantFrom('t', 'TRUE', 'no', '0', '1', 'ja', 'sì', 'x', ' t');
const separators = [{}, { decimalSeparator: ',' }, { decimalSeparator: '.' }, { scale: 1 }];
const zones = [{}, { zone: 'Europe/Rome' }, { zone: '-03:30' }, { format: 'yyyy-dd-MM' }];

it.each([
  ...['int', 'long', 'double', 'decimal(6,2)', 'decimal(18,9)', 'decimal(20,0)'].map((type) => [
    type,
    fc.oneof(numbers, shortNumbers),
    separators,
  ]),
  ['date', times, zones],
  ['timestamp', times, zones],
  ['boolean', words, [{}, { trueValues: ['ja', 'sì', '0'] }]],
])('reads a plain %s as its text is read', (type, texts, options) => {
  let taken = 0;
  const property = fc.property(texts, fc.constantFrom(...options), (text, given) => {
    const value = read(plainSetter, type, given, text);
    if (value === undefined) return;
    taken += 1;
    expect(value).toBe(read(textSetter, type, given, text));
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  expect(taken).toBeGreaterThan(100);
});

it.each([
  ['double', '-0.1', -0.1],
  ['double', '-0', -0],
  ['int', '-2147483648', -(2 ** 31)],
  ['int', '2147483648', undefined],
  ['decimal(6,2)', '-12.5', -1250n],
  ['decimal(6,2)', '10000', undefined],
  ['date', '2023-02-29', undefined],
  ['timestamp', '1969-12-31T23:59:59.25-01:30', 5_399_250_000n],
])('reads the %s %s', (type, text, value) => {
  expect(read(plainSetter, type, {}, text)).toBe(value);
});
