import {
  type Fields,
  JsonNumber,
  type SourceRecord,
  textOf,
  toJson,
  type Value,
} from '../../../conversions/json-value.js';
import {
  NOTHING_IS_PLAIN,
  type PlainSetter,
  plainSetter,
} from '../../../conversions/plain-values.js';
import { textSetter } from '../../../conversions/text-values.js';
import type { BytesBuilder, Int64Builder } from '../../../raw/columns/column-builders.js';
import type { RowBuffer } from '../../../raw/columns/row-buffer.js';
import { PAYLOAD_COLUMN } from '../../../schema/names.js';
import type { RowSink } from '../copying.js';
import { FILE_COLUMN, LINE_COLUMN } from './config.js';
import type { Conventions } from './conventions.js';
import type { DeclaredField } from './fields.js';
import type { PlainRows } from './plain-rows.js';

interface Cell {
  field: DeclaredField;
  isKey: boolean;
  set: (row: number, value: Value) => boolean;
  setPlain: PlainSetter;
}

type Origin = (line: number) => string;

export interface RecordWriterOptions {
  sink: RowSink;
  fields: DeclaredField[];
  conventions?: Conventions;
  /** The name of the file that the records are in, if they are in one. */
  file?: string;
  /** In JSON and Avro, text in a `json` column is a JSON string. In CSV it is the JSON itself. */
  holdsOnlyText?: boolean;
}

/** A cell that may be one of the table's `nullValues` has to be read as text. */
function exceptNulls(set: PlainSetter, { nullValues }: DeclaredField, type: string): PlainSetter {
  if (nullValues.length === 0) return set;
  if (type === 'string') return NOTHING_IS_PLAIN;
  const lengths = new Set(nullValues.map((text) => Buffer.byteLength(text)));
  return (row, bytes, start, end) => !lengths.has(end - start) && set(row, bytes, start, end);
}

function cellOf(field: DeclaredField, options: RecordWriterOptions, onRounding: () => void): Cell {
  const { sink, conventions, holdsOnlyText } = options;
  const column = sink.rows.columns.find(({ name }) => name === field.column);
  if (column === undefined) return { field, isKey: false, set: () => true, setPlain: () => true };

  const { type, builder } = column;
  // Rounding could give two rows the same key.
  const config = { ...field.config, onRounding: field.isKey ? undefined : onRounding };
  const forText = { ...config, ...conventions?.get(field.column) };
  const setText = textSetter(type, forText, builder);
  const setPlain = exceptNulls(plainSetter(type, forText, builder), field, type);
  const setNumber = textSetter(type, { ...config, decimalSeparator: '.' }, builder);
  const set = (row: number, value: Value): boolean => {
    if (type === 'json' && !holdsOnlyText) return setText(row, toJson(value));
    return value instanceof JsonNumber ? setNumber(row, value.text) : setText(row, textOf(value));
  };
  return { field, isKey: field.isKey, set, setPlain };
}

function keyFaultOf({ column, config: { type } }: DeclaredField, isEmpty: boolean): string {
  if (isEmpty) return `Its key ${column} is empty.`;
  const isDate = type === 'date' || type === 'timestamp';
  return `Its key ${column} is no ${type}.${isDate ? " Check the column's `format`." : ''}`;
}

/** Turns records into rows. What no column takes, or what does not fit, stays in `payload`. */
export class RecordWriter {
  private readonly rows: RowBuffer;
  private readonly cells: Cell[];
  /** The fields of the open row whose last digits their column lacks. They stay in `payload`. */
  private readonly rounded: DeclaredField[] = [];
  private readonly file: { name: Buffer; names: BytesBuilder; lines: Int64Builder } | undefined;

  constructor(private readonly options: RecordWriterOptions) {
    this.rows = options.sink.rows;
    this.cells = options.fields.map((field) =>
      cellOf(field, options, () => this.rounded.push(field)),
    );
    if (options.file === undefined) return;
    this.file = {
      name: Buffer.from(options.file),
      names: this.rows.builder(FILE_COLUMN, 'bytes'),
      lines: this.rows.builder(LINE_COLUMN, 'int64'),
    };
  }

  /** Writes a row, or sets the record aside. */
  take(record: SourceRecord, origin: Origin): void {
    const reason = 'problem' in record ? record.problem : this.write(record.fields, record.line);
    if (reason === undefined) return;

    // As a JSON string it tells masking that its values cannot be told apart.
    const json = toJson('problem' in record ? record.text : record.fields);
    this.options.sink.setAside({ reason, record: json, origin: origin(record.line) });
  }

  /** Does what `take` does for each row from `first` on. */
  takeRows(source: PlainRows, first: number, origin: Origin): void {
    const indexes = this.cells.map(({ field }) => source.names.indexOf(field.from));
    const others = [...source.names.keys()].filter((index) => !indexes.includes(index));
    const hasAllFields = !indexes.includes(-1);
    for (let row = first; row < source.length; row++) {
      if (hasAllFields && this.setCells(source, row, indexes)) {
        const rest = others.length > 0 ? source.fields(row, others) : undefined;
        this.finishRow(rest, source.firstLine + row);
      } else {
        this.rows.dropRow();
        this.take(source.record(row), origin);
      }
    }
  }

  /** Uses the record up; or leaves it whole, writes nothing and returns the reason. */
  write(record: Fields, line: number): string | undefined {
    const { rows } = this;
    const placed: DeclaredField[] = [];
    const misfits: DeclaredField[] = [];
    this.rounded.length = 0;
    let keyFault: string | undefined;
    for (const { field, isKey, set } of this.cells) {
      const value = field.read(record) ?? null;
      const fits = value === null || set(rows.length, value);
      (fits ? placed : misfits).push(field);
      if (isKey && (value === null || !fits)) {
        keyFault ??= keyFaultOf(field, fits);
      }
    }
    if (keyFault !== undefined) {
      rows.dropRow();
      return keyFault;
    }

    const kept = this.rounded.length > 0 ? [...misfits, ...this.rounded] : misfits;
    for (const field of placed) {
      if (!kept.some(({ from }) => isWithin(from, field.from))) field.remove(record);
    }
    if (misfits.length > 0) this.options.sink.countMisfits(misfits.length);
    this.finishRow(record, line);
    return undefined;
  }

  /** False unless every value fits its column whole. */
  private setCells(source: PlainRows, row: number, indexes: number[]): boolean {
    const { cells, rounded } = this;
    if (rounded.length > 0) rounded.length = 0;
    const target = this.rows.length;
    const { bytes, bounds } = source;
    const firstSlot = row * source.names.length * 2;
    for (let at = 0; at < cells.length; at++) {
      const cell = cells[at] as Cell;
      const index = indexes[at] ?? 0;
      const start = bounds[firstSlot + index * 2] ?? 0;
      const end = bounds[firstSlot + index * 2 + 1] ?? 0;
      if (start < end && cell.setPlain(target, bytes, start, end)) continue;

      const value = start < end ? cell.field.unlessNull(source.text(row, index)) : null;
      if (value === null ? cell.isKey : !cell.set(target, value)) return false;
    }
    return rounded.length === 0;
  }

  private finishRow(rest: Fields | undefined, line: number): void {
    const { rows, file } = this;
    if (rest?.size) rows.builder(PAYLOAD_COLUMN, 'bytes').setText(rows.length, toJson(rest));
    file?.names.setBytes(rows.length, file.name, 0, file.name.length);
    file?.lines.setSafeInteger(rows.length, line);
    rows.endRow();
  }
}

/** Whether `path` is `outer` itself or lies within it. */
function isWithin(path: string, outer: string): boolean {
  return path === outer || path.startsWith(`${outer}.`) || path.startsWith(`${outer}[`);
}
