// Reads the commonest spellings straight from bytes, with no string or BigInt for a value.
// Whatever it takes, `textSetter` reads alike; all else is left to that.
import type { ColumnBuilder } from '../raw/columns/column-builders.js';
import { type ColumnType, decimalSize, isDecimal } from '../schema/column-types.js';
import { SURE_DIGITS } from './numbers.js';
import { PlainNumber, POWERS_OF_TEN } from './plain-number.js';
import { PlainTime } from './plain-time.js';
import { booleanReader, type TextOptions } from './text-values.js';
import { DAY_MILLIS } from './zones.js';

/** Sets one cell from UTF-8. False, with nothing set, for a spelling that is not plain. */
export type PlainSetter = (row: number, bytes: Buffer, start: number, end: number) => boolean;

type Builder<Kind> = Extract<ColumnBuilder, { kind: Kind }>;

/** So many bytes and a leading one fit a double. */
const LONGEST_WORD = 6;

export const NOTHING_IS_PLAIN: PlainSetter = () => false;

function booleanSetter(options: TextOptions, builder: Builder<'boolean'>): PlainSetter {
  const read = booleanReader(options);
  const known = new Map<number, boolean>();
  return (row, bytes, start, end) => {
    if (end - start > LONGEST_WORD) return false;
    let word = 1;
    for (let at = start; at < end; at++) word = word * 256 + (bytes[at] ?? 0);

    let value = known.get(word);
    if (value === undefined) {
      value = read(bytes.toString('utf8', start, end));
      if (value === undefined) return false;
      known.set(word, value);
    }
    builder.set(row, value);
    return true;
  };
}

function timeSetter({ format, zone }: TextOptions, builder: ColumnBuilder): PlainSetter {
  if (format !== undefined) return NOTHING_IS_PLAIN;
  const time = new PlainTime(zone);
  return (row, bytes, start, end) => {
    const value =
      builder.kind === 'int64' ? time.micros(bytes, start, end) : time.midnight(bytes, start, end);
    if (Number.isNaN(value)) return false;
    if (builder.kind === 'int64') builder.setSafeInteger(row, value);
    else if (builder.kind === 'int32') builder.set(row, value / DAY_MILLIS);
    return true;
  };
}

function decimalSetter(
  number: PlainNumber,
  { precision, scale }: { precision: number; scale: number },
  builder: Builder<'decimal'>,
): PlainSetter {
  const limit = POWERS_OF_TEN[Math.min(precision, SURE_DIGITS)] ?? 0;
  return (row, bytes, start, end) => {
    if (!number.read(bytes, start, end)) return false;
    const unscaled = number.digits * (POWERS_OF_TEN[scale - number.decimals] ?? NaN);
    const fits = Math.abs(unscaled) < limit;
    if (fits) builder.setSafeInteger(row, unscaled);
    return fits;
  };
}

function numberSetter(type: ColumnType, options: TextOptions, builder: ColumnBuilder): PlainSetter {
  if (options.scale || options.unit !== undefined) return NOTHING_IS_PLAIN;
  const number = new PlainNumber(options.decimalSeparator ?? '.');
  switch (builder.kind) {
    case 'double':
      return (row, bytes, start, end) => {
        if (!number.read(bytes, start, end)) return false;
        // Both are exact, so their quotient is the nearest double.
        builder.set(row, number.digits / (POWERS_OF_TEN[number.decimals] ?? NaN));
        return true;
      };
    case 'int32':
      return (row, bytes, start, end) => {
        if (!number.read(bytes, start, end) || number.decimals > 0) return false;
        const fits = (number.digits | 0) === number.digits;
        if (fits) builder.set(row, number.digits);
        return fits;
      };
    case 'int64':
      return (row, bytes, start, end) => {
        if (!number.read(bytes, start, end) || number.decimals > 0) return false;
        builder.setSafeInteger(row, number.digits);
        return true;
      };
    default:
      if (builder.kind !== 'decimal' || !isDecimal(type)) return NOTHING_IS_PLAIN;
      return decimalSetter(number, decimalSize(type), builder);
  }
}

export function plainSetter(
  type: ColumnType,
  options: TextOptions,
  builder: ColumnBuilder,
): PlainSetter {
  if (builder.kind === 'boolean') return booleanSetter(options, builder);
  if (type === 'date' || type === 'timestamp') return timeSetter(options, builder);
  if (builder.kind !== 'bytes') return numberSetter(type, options, builder);
  if (type !== 'string') return NOTHING_IS_PLAIN;
  return (row, bytes, start, end) => {
    builder.setBytes(row, bytes, start, end);
    return true;
  };
}
