import type { Fields, SourceRecord } from '../../../conversions/json-value.js';

type PlainRecord = Extract<SourceRecord, { fields: Fields }>;

/** A cell without a name counts only if it has a value, and is named by its place. */
export function setCell(
  fields: Fields,
  name: string | undefined,
  cell: string,
  index: number,
): void {
  if (name !== undefined) fields.set(name, cell === '' ? null : cell);
  else if (cell.trim() !== '') fields.set(`(${index + 1})`, cell);
}

/**
 * Rows of delimited text that take a line each, with their cells still in the file's bytes. They
 * can be read as records, but a large file is several times faster without an object for each.
 */
export class PlainRows implements Iterable<PlainRecord> {
  readonly length: number;

  constructor(
    readonly names: (string | undefined)[],
    readonly bytes: Buffer,
    /** The start and the end of each cell, row by row. */
    readonly bounds: Int32Array,
    readonly firstLine: number,
  ) {
    this.length = bounds.length / 2 / names.length;
  }

  start(row: number, index: number): number {
    return this.bounds[(row * this.names.length + index) * 2] ?? 0;
  }

  end(row: number, index: number): number {
    return this.bounds[(row * this.names.length + index) * 2 + 1] ?? 0;
  }

  text(row: number, index: number): string {
    return this.bytes.toString('utf8', this.start(row, index), this.end(row, index));
  }

  fields(row: number, indexes: Iterable<number> = this.names.keys()): Fields {
    const fields: Fields = new Map();
    for (const index of indexes) setCell(fields, this.names[index], this.text(row, index), index);
    return fields;
  }

  record(row: number): PlainRecord {
    return { line: this.firstLine + row, fields: this.fields(row) };
  }

  *[Symbol.iterator](): Iterator<PlainRecord> {
    for (let row = 0; row < this.length; row++) yield this.record(row);
  }
}

export type RecordBatch = SourceRecord[] | PlainRows;
