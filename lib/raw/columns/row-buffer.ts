import type { Column } from '../../schema/table-shape.js';
import { builderFor, type ColumnBuilder } from './column-builders.js';

const FIRST_CAPACITY = 1024;
const FULL_ROWS = 65_536;
const FULL_BYTES = 8 * 1024 * 1024;

export interface BufferedColumn extends Column {
  builder: ColumnBuilder;
}

/** Rows on their way to a file. A decoder sets values at index `length`, then calls `endRow`. */
export class RowBuffer {
  readonly columns: BufferedColumn[];
  /** The number of finished rows, which is also the index of the open one. */
  length = 0;
  private capacity = 0;

  constructor(columns: Column[]) {
    this.columns = columns.map((column) => ({ ...column, builder: builderFor(column.type) }));
    this.reserve(FIRST_CAPACITY);
  }

  /** The builder of a column, checked to be of the kind that the caller expects. */
  builder<Kind extends ColumnBuilder['kind']>(
    name: string,
    kind: Kind,
  ): Extract<ColumnBuilder, { kind: Kind }> {
    const builder = this.columns.find((column) => column.name === name)?.builder;
    if (builder?.kind !== kind) throw new Error(`There is no ${kind} column named ${name}.`);
    return builder as Extract<ColumnBuilder, { kind: Kind }>;
  }

  endRow(): void {
    this.length += 1;
    if (this.length === this.capacity) this.reserve(this.capacity * 2);
  }

  /** For a decoder that sets so many rows column by column, and then adds them to `length`. */
  makeRoom(rows: number): void {
    while (this.length + rows >= this.capacity) this.reserve(this.capacity * 2);
  }

  /** Forgets whatever was set in the open row. */
  dropRow(): void {
    for (const { builder } of this.columns) builder.unset(this.length);
  }

  /** Walks every column, so ask once per batch of rows and not once per row. */
  isFull(): boolean {
    let bytes = 0;
    for (const { builder } of this.columns) {
      bytes += this.length * 8 + (builder.kind === 'bytes' ? builder.size : 0);
    }
    return this.length >= FULL_ROWS || bytes >= FULL_BYTES;
  }

  clear(): void {
    this.length = 0;
    for (const { builder } of this.columns) builder.clear();
  }

  private reserve(capacity: number): void {
    this.capacity = capacity;
    for (const { builder } of this.columns) builder.reserve(capacity);
  }
}
