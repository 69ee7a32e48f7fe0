import { TextDecoder } from 'node:util';
import type {
  BooleanBuilder,
  BytesBuilder,
  DecimalBuilder,
  DoubleBuilder,
  Int32Builder,
  Int64Builder,
} from '../../raw/columns/column-builders.js';
import type { RowBuffer } from '../../raw/columns/row-buffer.js';
import {
  decimalSize,
  EARLIEST_MILLIS,
  isDecimal,
  LATEST_MILLIS,
} from '../../schema/column-types.js';
import { dateText, EPOCH_MILLIS, MILLIS_PER_DAY, timestampText } from './calendar.js';
import { specialNumeric, unscaledNumeric } from './numeric.js';
import type { Field } from './table.js';

/** One field of several rows. */
export interface Cells {
  bytes: Buffer;
  view: DataView;
  /** Where each value starts, after its length. Zero stands for null. */
  starts: Int32Array;
  count: number;
  /** The row that the first one goes in. */
  firstRow: number;
}

/** Puts binary values in their column. Each type has its own loop, which V8 compiles for it alone. */
export type FieldDecoder = (cells: Cells) => void;

/** Takes the text of a value that its column cannot hold. */
type OnMisfit = (row: number, text: string) => void;

const WORD = 2 ** 32;
const EPOCH_MICROS = EPOCH_MILLIS * 1000;
const EPOCH_HIGH = Math.floor(EPOCH_MICROS / WORD);
const EPOCH_LOW = EPOCH_MICROS % WORD;
const EARLIEST_MICROS = BigInt(EARLIEST_MILLIS) * 1000n;
const LATEST_MICROS = BigInt(LATEST_MILLIS) * 1000n + 999n;
const EARLIEST_HIGH = Number(EARLIEST_MICROS >> 32n);
const LATEST_HIGH = Number(LATEST_MICROS >> 32n);

function booleanDecoder(builder: BooleanBuilder): FieldDecoder {
  return ({ bytes, starts, count, firstRow }) => {
    for (let index = 0; index < count; index++) {
      const start = starts[index] ?? 0;
      if (start > 0) builder.set(firstRow + index, bytes[start] !== 0);
    }
  };
}

function intDecoder(builder: Int32Builder): FieldDecoder {
  return ({ view, starts, count, firstRow }) => {
    for (let index = 0; index < count; index++) {
      const start = starts[index] ?? 0;
      if (start > 0) builder.set(firstRow + index, view.getInt32(start));
    }
  };
}

function longDecoder(builder: Int64Builder): FieldDecoder {
  return ({ view, starts, count, firstRow }) => {
    for (let index = 0; index < count; index++) {
      const start = starts[index] ?? 0;
      if (start === 0) continue;
      builder.setWords(firstRow + index, view.getInt32(start + 4), view.getInt32(start));
    }
  };
}

function doubleDecoder(builder: DoubleBuilder): FieldDecoder {
  return ({ view, starts, count, firstRow }) => {
    for (let index = 0; index < count; index++) {
      const start = starts[index] ?? 0;
      if (start > 0) builder.set(firstRow + index, view.getFloat64(start));
    }
  };
}

function bytesDecoder(builder: BytesBuilder): FieldDecoder {
  return ({ bytes, view, starts, count, firstRow }) => {
    for (let index = 0; index < count; index++) {
      const start = starts[index] ?? 0;
      if (start === 0) continue;
      builder.setBytes(firstRow + index, bytes, start, start + view.getInt32(start - 4));
    }
  };
}

function timestampDecoder(builder: Int64Builder, zoned: boolean, misfit: OnMisfit): FieldDecoder {
  function setDistant(row: number, stored: bigint): void {
    const micros = stored + BigInt(EPOCH_MICROS);
    if (micros >= EARLIEST_MICROS && micros <= LATEST_MICROS) builder.set(row, micros);
    else misfit(row, timestampText(stored, zoned));
  }
  return ({ view, starts, count, firstRow }) => {
    for (let index = 0; index < count; index++) {
      const start = starts[index] ?? 0;
      if (start === 0) continue;
      const low = view.getUint32(start + 4) + EPOCH_LOW;
      const high = view.getInt32(start) + EPOCH_HIGH + (low >= WORD ? 1 : 0);
      const isNear = high > EARLIEST_HIGH && high < LATEST_HIGH;
      if (isNear) builder.setWords(firstRow + index, low | 0, high);
      else setDistant(firstRow + index, view.getBigInt64(start));
    }
  };
}

function dateDecoder(set: (row: number, millis: number) => void, misfit: OnMisfit): FieldDecoder {
  return ({ view, starts, count, firstRow }) => {
    for (let index = 0; index < count; index++) {
      const start = starts[index] ?? 0;
      if (start === 0) continue;
      const days = view.getInt32(start);
      const millis = EPOCH_MILLIS + days * MILLIS_PER_DAY;
      if (millis >= EARLIEST_MILLIS && millis <= LATEST_MILLIS) set(firstRow + index, millis);
      else misfit(firstRow + index, dateText(days));
    }
  };
}

function decimalDecoder(builder: DecimalBuilder, scale: number, misfit: OnMisfit): FieldDecoder {
  return ({ view, starts, count, firstRow }) => {
    for (let index = 0; index < count; index++) {
      const start = starts[index] ?? 0;
      if (start === 0) continue;
      const value = specialNumeric(view, start) ?? unscaledNumeric(view, start, scale);
      if (typeof value === 'number') builder.setSafeInteger(firstRow + index, value);
      else if (typeof value === 'bigint') builder.set(firstRow + index, value);
      else misfit(firstRow + index, value);
    }
  };
}

/** SQL_ASCII says nothing of its bytes, which are most often UTF-8. */
function storedTextDecoder(
  builder: BytesBuilder,
  encoding: string,
  misfit: OnMisfit,
): FieldDecoder {
  const label = encoding === 'SQL_ASCII' ? 'utf-8' : encoding.replace('WIN', 'windows-');
  const create = (): TextDecoder => new TextDecoder(label, { fatal: true, ignoreBOM: true });
  let decoder = create();
  function set(row: number, stored: Buffer): void {
    try {
      // Unless it streams, Node 20 reads windows-1252 as Latin-1.
      builder.setText(row, decoder.decode(stored, { stream: true }) + decoder.decode());
    } catch {
      decoder = create();
      misfit(row, `\\x${stored.toString('hex')}`);
    }
  }
  return ({ bytes, view, starts, count, firstRow }) => {
    for (let index = 0; index < count; index++) {
      const start = starts[index] ?? 0;
      if (start > 0) set(firstRow + index, bytes.subarray(start, start + view.getInt32(start - 4)));
    }
  };
}

/** Reads what `selectSql` makes the server send for the field. */
export function fieldDecoder(field: Field, rows: RowBuffer, misfit: OnMisfit): FieldDecoder {
  const { name, type, attribute } = field;
  if (isDecimal(type)) {
    return decimalDecoder(rows.builder(name, 'decimal'), decimalSize(type).scale, misfit);
  }
  switch (type) {
    case 'boolean':
      return booleanDecoder(rows.builder(name, 'boolean'));
    case 'int':
      return intDecoder(rows.builder(name, 'int32'));
    case 'long':
      return longDecoder(rows.builder(name, 'int64'));
    case 'double':
      return doubleDecoder(rows.builder(name, 'double'));
    case 'date': {
      const builder = rows.builder(name, 'int32');
      return dateDecoder((row, millis) => builder.set(row, millis / MILLIS_PER_DAY), misfit);
    }
    case 'timestamp': {
      const builder = rows.builder(name, 'int64');
      return attribute.type === 'date'
        ? dateDecoder((row, millis) => builder.setMillis(row, millis), misfit)
        : timestampDecoder(builder, attribute.type === 'timestamptz', misfit);
    }
    case 'string':
    case 'json':
    case 'binary': {
      const builder = rows.builder(name, 'bytes');
      if (attribute.unsafeEncoding && type !== 'binary') {
        return storedTextDecoder(builder, attribute.unsafeEncoding, misfit);
      }
      return bytesDecoder(builder);
    }
  }
}
