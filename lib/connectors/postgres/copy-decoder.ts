import { asDamage, LakeError } from '../../errors.js';
import type { RowSink } from '../shared/copying.js';
import { type FieldDecoder, fieldDecoder } from './field-decoders.js';
import type { Field, SourceTable } from './table.js';

const HEADER_BYTES = 19;
const TRAILER = -1;
const NULL_LENGTH = -1;
const LEADING_FIELD_BYTES = 4 + 8;
const ROWS_AT_ONCE = 256;

export type Verdict = 'take' | 'skip' | 'stop';

/** Judges a row by its leading fields, before it is decoded. */
export type RowFilter = (leading: (index: number) => bigint) => Verdict;

type Target = Pick<RowSink, 'rows' | 'countMisfits'>;

/** Turns the bytes of one binary COPY into rows. */
export class CopyDecoder {
  /** Rows decoded so far. */
  taken = 0;
  /** Rows passed so far, skipped ones included. */
  seen = 0;
  /** Without a filter every row is taken. */
  filter?: RowFilter;
  /** A filter that writes to the open row needs each row to be decoded before the next. */
  isRowByRow = false;

  private readonly fields: { decode: FieldDecoder; starts: Int32Array }[];
  /** For each field in turn, where its values start in the rows that are found and not decoded. */
  private readonly starts: Int32Array;
  private found = 0;
  private readonly misfits = new Map<number, [column: string, text: string][]>();
  private bytes: Buffer = Buffer.alloc(0);
  private view: DataView = new DataView(new ArrayBuffer(0));
  private position = HEADER_BYTES;

  /**
   * Each row starts with `leadingFields` 64-bit values that are never null. They are for the filter,
   * which can read the table's first field as one more.
   */
  constructor(
    private readonly table: SourceTable,
    private readonly target: Target,
    private readonly leadingFields = 0,
  ) {
    this.starts = new Int32Array(table.fields.length * ROWS_AT_ONCE);
    this.fields = table.fields.map((field, index) => ({
      decode: fieldDecoder(field, target.rows, (row, text) => this.noteMisfit(field, row, text)),
      starts: this.starts.subarray(index * ROWS_AT_ONCE),
    }));
  }

  /** Decodes a chunk of whole rows. False when the filter said to stop. */
  push(bytes: Buffer): boolean {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    try {
      let verdict: Verdict = 'take';
      while (this.hasRow()) {
        verdict = this.filter?.(this.leading) ?? 'take';
        if (verdict === 'stop') break;
        this.findRow();
        if (verdict === 'take') this.found += 1;
        if (this.isRowByRow || this.found === ROWS_AT_ONCE) this.decodeFound();
      }
      this.decodeFound();
      return verdict !== 'stop';
    } catch (error) {
      throw asDamage(error, 'a row');
    } finally {
      this.position = 0;
    }
  }

  private hasRow(): boolean {
    if (this.position >= this.bytes.length) return false;
    const count = this.view.getInt16(this.position);
    if (count === this.leadingFields + this.fields.length) return true;
    if (count === TRAILER) return false;
    throw new RangeError('Another number of fields');
  }

  private readonly leading = (index: number): bigint =>
    this.view.getBigInt64(this.position + 2 + index * LEADING_FIELD_BYTES + 4);

  private findRow(): void {
    const { view, starts } = this;
    let at = this.position + 2 + this.leadingFields * LEADING_FIELD_BYTES;
    for (let slot = this.found; slot < starts.length; slot += ROWS_AT_ONCE) {
      const length = view.getInt32(at);
      if (length < NULL_LENGTH) throw new RangeError('A negative length');
      starts[slot] = length === NULL_LENGTH ? 0 : at + 4;
      at += 4 + Math.max(length, 0);
    }
    if (at > this.bytes.length) throw new RangeError('A row that is cut short');
    this.position = at;
    this.seen += 1;
  }

  private decodeFound(): void {
    const { bytes, view, found: count } = this;
    const { rows } = this.target;
    rows.makeRoom(count);
    for (const { decode, starts } of this.fields) {
      decode({ bytes, view, starts, count, firstRow: rows.length });
    }
    if (this.misfits.size > 0) this.writePayloads();
    rows.length += count;
    this.taken += count;
    this.found = 0;
  }

  private noteMisfit({ name, attribute }: Field, row: number, text: string): void {
    if (this.table.shape.key.includes(name)) {
      throw new LakeError(
        `The key column "${attribute.name}" of ${this.table.relation.sql} holds a value that its ` +
          'type in the lake cannot, such as infinity, NaN or a bad byte. Correct it, or load it as text: ' +
          `columns: { ${name}_text: { from: '${attribute.name}', type: 'string' } }.`,
      );
    }
    this.misfits.set(row, [...(this.misfits.get(row) ?? []), [attribute.name, text]]);
  }

  private writePayloads(): void {
    const payload = this.target.rows.builder(this.table.shape.payload ?? '', 'bytes');
    for (const [row, misfits] of [...this.misfits].sort(([one], [other]) => one - other)) {
      payload.setText(row, JSON.stringify(Object.fromEntries(misfits)));
      this.target.countMisfits(misfits.length);
    }
    this.misfits.clear();
  }
}
