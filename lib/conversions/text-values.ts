import type { ColumnBuilder } from '../raw/columns/column-builders.js';
import { type ColumnType, decimalSize, isDecimal } from '../schema/column-types.js';
import type { FormatOptions } from '../schema/format-options.js';
import { type DateOptions, dateReader, timestampReader } from './dates.js';
import { hasTooManyValues } from './json-size.js';
import { type ExactNumber, parseNumber, toDouble, unscaled, withoutUnit } from './numbers.js';

export type TextOptions = FormatOptions & DateOptions;

/** Sets one cell. For text that does not fit the column exactly, it sets nothing and says false. */
export type TextSetter = (row: number, text: string) => boolean;

type Reader<Value> = (text: string) => Value | undefined;

const TRUE_VALUES = ['true', 't', 'yes', 'y', '1'];
const FALSE_VALUES = ['false', 'f', 'no', 'n', '0'];
const SPECIAL_DOUBLES = new Map([
  ['nan', NaN],
  ['inf', Infinity],
  ['infinity', Infinity],
  ['-inf', -Infinity],
  ['-infinity', -Infinity],
]);
const LONE_SURROGATE = /\p{Surrogate}/u;

export function booleanReader({ trueValues, falseValues }: TextOptions): Reader<boolean> {
  const entries = (words: string[], value: boolean): [string, boolean][] =>
    words.map((word) => [word.trim().toLowerCase(), value]);
  // The user's words come last, so they win over a default.
  const meanings = new Map([
    ...entries(trueValues ? ['true'] : TRUE_VALUES, true),
    ...entries(falseValues ? ['false'] : FALSE_VALUES, false),
    ...entries(trueValues ?? [], true),
    ...entries(falseValues ?? [], false),
  ]);
  return (text) => meanings.get(text.toLowerCase());
}

function numberReader<Value>(
  { decimalSeparator, scale = 0, unit }: TextOptions,
  convert: (number: ExactNumber) => Value | undefined,
): Reader<Value> {
  return (text) => {
    const number = parseNumber(withoutUnit(text, unit), decimalSeparator);
    if (number === undefined) return undefined;
    number.exponent -= scale;
    return convert(number);
  };
}

function integerOf(number: ExactNumber, bits: number): bigint | undefined {
  const value = unscaled(number, 19, 0);
  return value !== undefined && BigInt.asIntN(bits, value) === value ? value : undefined;
}

function int32Of(number: ExactNumber): number | undefined {
  const value = integerOf(number, 32);
  return value === undefined ? undefined : Number(value);
}

function base64Of(text: string): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64');
  return bytes.toString('base64') === text ? bytes : undefined;
}

function isJson(text: string): boolean {
  if (hasTooManyValues(text)) return false;
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function setterOf<Value>(
  builder: { set(row: number, value: Value): void },
  read: Reader<Value>,
): TextSetter {
  return (row, text) => {
    const value = read(text.trim());
    if (value !== undefined) builder.set(row, value);
    return value !== undefined;
  };
}

function bytesSetter(
  type: ColumnType,
  builder: Extract<ColumnBuilder, { kind: 'bytes' }>,
): TextSetter {
  if (type === 'binary') {
    const set = (row: number, bytes: Buffer): void => builder.setBytes(row, bytes, 0, bytes.length);
    return setterOf({ set }, base64Of);
  }
  return (row, text) => {
    if (LONE_SURROGATE.test(text) || (type === 'json' && !isJson(text))) return false;
    builder.setText(row, text);
    return true;
  };
}

/** Reads text as `type` into `builder`, which is that type's builder. */
export function textSetter(
  type: ColumnType,
  options: TextOptions,
  builder: ColumnBuilder,
): TextSetter {
  switch (builder.kind) {
    case 'bytes':
      return bytesSetter(type, builder);
    case 'boolean':
      return setterOf(builder, booleanReader(options));
    case 'int32':
      return setterOf(
        builder,
        type === 'date' ? dateReader(options) : numberReader(options, int32Of),
      );
    case 'int64': {
      const readLong = numberReader(options, (number) => integerOf(number, 64));
      return setterOf(builder, type === 'timestamp' ? timestampReader(options) : readLong);
    }
    case 'double': {
      const read = numberReader(options, toDouble);
      return setterOf(builder, (text) => read(text) ?? SPECIAL_DOUBLES.get(text.toLowerCase()));
    }
    case 'decimal': {
      if (!isDecimal(type)) throw new Error(`A decimal builder cannot hold ${type}.`);
      const { precision, scale } = decimalSize(type);
      return setterOf(
        builder,
        numberReader(options, (number) => unscaled(number, precision, scale)),
      );
    }
  }
}
