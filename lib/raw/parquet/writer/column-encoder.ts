import { ID_COLUMN } from '../../../schema/names.js';
import type { Column } from '../../../schema/table-shape.js';
import type { ColumnBuilder } from '../../columns/column-builders.js';
import { ByteWriter } from './byte-writer.js';
import { writeDelta } from './delta.js';
import { Dictionary } from './dictionary.js';
import { ENCODING, isNullable, type PageFacts, PHYSICAL, storedType } from './metadata.js';
import {
  type ByteValues,
  writeBooleans,
  writeDecimals,
  writePlain,
  writeSuffixes,
} from './plain.js';

export interface Page extends PageFacts {
  body: Buffer;
}

const FEWEST_ROWS_FOR_DICTIONARY = 64;
const WORDS_IN_A_VALUE = { int32: 1, int64: 2, decimal: 4 };

// Encoding a page never waits, so all columns share these.
const out = new ByteWriter();
let filledRows = new Int32Array(0);
let allRows = filledRows;

function hasAllValues(validity: Uint8Array, count: number): boolean {
  for (let byte = 0; byte < count >> 3; byte++) if (validity[byte] !== 0xff) return false;
  const lastBits = (1 << (count & 7)) - 1;
  // A read past the end would make V8 compile this again.
  return lastBits === 0 || ((validity[count >> 3] ?? 0) & lastBits) === lastBits;
}

function rowsWithValues(validity: Uint8Array, count: number): Int32Array {
  if (filledRows.length < count) {
    filledRows = new Int32Array(count);
    allRows = new Int32Array(count);
    for (let row = 0; row < count; row++) allRows[row] = row;
  }
  if (hasAllValues(validity, count)) return allRows.subarray(0, count);

  const rows = filledRows;
  let filled = 0;
  for (let row = 0; row < count; row++) {
    rows[filled] = row;
    filled += ((validity[row >> 3] ?? 0) >> (row & 7)) & 1;
  }
  return rows.subarray(0, filled);
}

/** The definition levels: one run when all rows are alike, and otherwise a bit for each. */
function writeNulls(validity: Uint8Array, count: number, filled: number): void {
  out.int32(0);
  if (filled === 0 || filled === count) {
    out.varint(count << 1);
    out.byte(filled === 0 ? 0 : 1);
  } else {
    const bytes = Math.ceil(count / 8);
    out.varint((bytes << 1) | 1);
    out.bytes(validity, 0, bytes);
  }
  out.view.setInt32(0, out.size - 4, true);
}

function byteValues(buffer: ArrayBufferLike, offsets?: Int32Array): ByteValues {
  return { data: new Uint8Array(buffer), view: new DataView(buffer), offsets };
}

/** Turns one column into pages. Differences and dictionaries leave little for the compressor. */
export class ColumnEncoder {
  private dictionary: Dictionary | undefined;
  /** Once set, it holds for the rest of the file. */
  private isPlain: boolean;

  constructor(readonly column: Column) {
    this.isPlain = column.type === 'json';
  }

  dataPage(builder: ColumnBuilder, count: number): Page {
    const rows = rowsWithValues(builder.validity, count);
    this.isPlain ||= count < FEWEST_ROWS_FOR_DICTIONARY && this.dictionary === undefined;
    out.size = 0;
    if (isNullable(this.column)) writeNulls(builder.validity, count, rows.length);
    const encoding = this.writeValues(builder, count, rows);
    return { isDictionary: false, encoding, count, body: Buffer.from(out.written()) };
  }

  /** Ends a row group, and gives the page that has to go before its others. */
  takeDictionary(): Page | undefined {
    const { dictionary } = this;
    this.dictionary = undefined;
    if (dictionary === undefined) return undefined;

    const body = dictionary.page.written();
    return { isDictionary: true, encoding: ENCODING.plain, count: dictionary.size, body };
  }

  /** Gives the encoding that it chose. */
  private writeValues(builder: ColumnBuilder, count: number, rows: Int32Array): number {
    if (builder.kind === 'bytes') {
      return this.writeBytes(byteValues(builder.data.buffer, builder.offsets(count)), rows);
    }
    const { buffer } = builder.values;
    if (builder.kind === 'double') return this.writeBytes(byteValues(buffer), rows);
    if (builder.kind === 'boolean') {
      writeBooleans(out, builder.values, rows);
      return ENCODING.plain;
    }

    const { physical, length } = storedType(this.column.type);
    if (length !== undefined) {
      writeDecimals(out, new Uint8Array(buffer), length, rows);
      return ENCODING.plain;
    }
    const stride = WORDS_IN_A_VALUE[builder.kind];
    writeDelta(
      out,
      { words: new Int32Array(buffer), stride, is64: physical === PHYSICAL.int64 },
      rows,
    );
    return ENCODING.delta;
  }

  private writeBytes(values: ByteValues, rows: Int32Array): number {
    if (this.column.name === ID_COLUMN && this.column.type === 'string') {
      writeSuffixes(out, values, rows);
      return ENCODING.deltaBytes;
    }
    if (!this.isPlain) {
      const dictionary = this.dictionary ?? new Dictionary();
      if (dictionary.encode(out, values, rows)) {
        this.dictionary = dictionary;
        return ENCODING.dictionary;
      }
      this.isPlain = true;
    }
    writePlain(out, values, rows);
    return ENCODING.plain;
  }
}
