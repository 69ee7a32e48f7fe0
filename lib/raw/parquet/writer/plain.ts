// The encodings of values other than integers: booleans, doubles, long decimals, text and binary.
import type { ByteWriter } from './byte-writer.js';
import { writeDelta } from './delta.js';

export interface ByteValues {
  data: Uint8Array;
  view: DataView;
  /** Where each row's value starts, and the last one ends. Doubles have none. */
  offsets: Int32Array | undefined;
}

const DOUBLE_BYTES = 8;
const DECIMAL_BYTES = 16;

export function startOf({ offsets }: ByteValues, row: number): number {
  return offsets === undefined ? row * DOUBLE_BYTES : (offsets[row] ?? 0);
}

export function writePlainValue(out: ByteWriter, values: ByteValues, row: number): void {
  const start = startOf(values, row);
  if (values.offsets === undefined) {
    out.int32(values.view.getInt32(start, true));
    out.int32(values.view.getInt32(start + 4, true));
  } else {
    const end = startOf(values, row + 1);
    out.int32(end - start);
    out.bytes(values.data, start, end);
  }
}

function hasNoGaps(rows: Int32Array): boolean {
  return rows.at(-1) === rows.length - 1;
}

export function writePlain(out: ByteWriter, values: ByteValues, rows: Int32Array): void {
  if (values.offsets === undefined && hasNoGaps(rows)) {
    return out.bytes(values.data, 0, rows.length * DOUBLE_BYTES);
  }
  for (const row of rows) writePlainValue(out, values, row);
}

export function writeBooleans(out: ByteWriter, bits: Uint8Array, rows: Int32Array): void {
  if (hasNoGaps(rows)) return out.bytes(bits, 0, Math.ceil(rows.length / 8));
  for (let first = 0; first < rows.length; first += 8) {
    let byte = 0;
    for (let index = first; index < first + 8 && index < rows.length; index++) {
      const row = rows[index] ?? 0;
      byte |= (((bits[row >> 3] ?? 0) >> (row & 7)) & 1) << (index & 7);
    }
    out.byte(byte);
  }
}

/** Parquet's decimals are big-endian. */
export function writeDecimals(
  out: ByteWriter,
  data: Uint8Array,
  length: number,
  rows: Int32Array,
): void {
  for (const row of rows) {
    for (let byte = length - 1; byte >= 0; byte--) out.byte(data[row * DECIMAL_BYTES + byte] ?? 0);
  }
}

function sharedLength(view: DataView, one: number, other: number, most: number): number {
  let same = 0;
  while (same < most && view.getUint8(one + same) === view.getUint8(other + same)) same++;
  return same;
}

/** DELTA_BYTE_ARRAY: each value without the beginning that it shares with the one before. */
export function writeSuffixes(out: ByteWriter, values: ByteValues, rows: Int32Array): void {
  const shared = new Int32Array((rows.at(-1) ?? 0) + 1);
  const rest = new Int32Array(shared.length);
  let before = 0;
  let lengthBefore = 0;
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index] ?? 0;
    const start = startOf(values, row);
    const length = startOf(values, row + 1) - start;
    const same = sharedLength(values.view, start, before, Math.min(length, lengthBefore));
    shared[row] = same;
    rest[row] = length - same;
    before = start;
    lengthBefore = length;
  }

  for (const words of [shared, rest]) writeDelta(out, { words, stride: 1, is64: false }, rows);
  writeRests(out, values, rows, shared);
}

function writeRests(
  out: ByteWriter,
  values: ByteValues,
  rows: Int32Array,
  shared: Int32Array,
): void {
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index] ?? 0;
    out.bytes(values.data, startOf(values, row) + (shared[row] ?? 0), startOf(values, row + 1));
  }
}
