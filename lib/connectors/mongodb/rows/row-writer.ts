import { viewOf } from '../../../raw/columns/byte-view.js';
import type { BytesBuilder } from '../../../raw/columns/column-builders.js';
import type { RowBuffer } from '../../../raw/columns/row-buffer.js';
import { PAYLOAD_COLUMN } from '../../../schema/names.js';
import { ExtendedJson } from '../bson/extended-json.js';
import { byteAt, DOCUMENT, DOUBLE, INT32, NULL, valueEnd, valueOf } from '../bson/layout.js';
import type { CellSetter } from './cell-setters.js';
import type { Field } from './field.js';

const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

/** Builds one row at a time: values go to their columns, and whatever is left to `payload`. */
export class RowWriter {
  readonly payload = new ExtendedJson();
  /** Counts rows. Unlike the index of the open row, it never starts again. */
  serial = 0;
  private misfits = 0;
  private readonly payloadColumn: BytesBuilder;

  constructor(readonly rows: RowBuffer) {
    this.payloadColumn = rows.builder(PAYLOAD_COLUMN, 'bytes');
    this.payload.byte(OPEN_OBJECT);
  }

  /** Writes each element of a document, as the field of its name within `parent`. */
  writeElements(parent: Field, bytes: Buffer, document: number): void {
    const view = viewOf(bytes);
    let previous: Field | undefined;
    for (let element = document + 4; bytes[element];) {
      const type = byteAt(bytes, element);
      const field = parent.childFor(bytes, view, element, previous);
      const at = field ? element + field.spelling.length + 2 : valueOf(bytes, element);
      previous = field ?? previous;
      if (field === undefined || field.filledIn === this.serial) {
        this.payload.key(bytes, element + 1, at - 1);
        this.payload.value(bytes, type, at);
      } else if (type === DOUBLE && field.doubles !== undefined) {
        field.filledIn = this.serial;
        field.doubles.set(this.rows.length, view.getFloat64(at, true));
      } else if (type === INT32 && field.ints !== undefined) {
        field.filledIn = this.serial;
        field.ints.set(this.rows.length, view.getInt32(at, true));
      } else {
        this.writeValue(field, bytes, type, at);
      }
      element = valueEnd(bytes, type, at);
    }
  }

  /** A field takes one value in each row. */
  writeValue(field: Field, bytes: Buffer, type: number, at: number): void {
    field.filledIn = this.serial;
    const taken = this.setCells(field, bytes, type, at);
    if (taken && !field.hasChildren) return;

    const { payload } = this;
    const before = payload.size;
    payload.key(field.name, 0, field.name.length);
    if (type !== DOCUMENT || !field.hasChildren) {
      payload.value(bytes, type, at);
      if (taken) payload.size = before;
      return;
    }

    payload.byte(OPEN_OBJECT);
    const opened = payload.size;
    this.writeElements(field, bytes, at);
    const allInColumns = payload.size === opened && bytes[at + 4] !== 0;
    if (taken || allInColumns) payload.size = before;
    else payload.byte(CLOSE_OBJECT);
  }

  endRow(): void {
    const { payload, rows } = this;
    if (payload.size > 1) {
      payload.byte(CLOSE_OBJECT);
      this.payloadColumn.setBytes(rows.length, payload.data, 0, payload.size);
      payload.size = 1;
    }
    rows.endRow();
    this.serial += 1;
  }

  /** How many values did not fit their columns since the last call. */
  takeMisfits(): number {
    const { misfits } = this;
    this.misfits = 0;
    return misfits;
  }

  /** Whether the field has columns, and all of them took the value. */
  private setCells(
    { setters, itemSetters }: Field,
    bytes: Buffer,
    type: number,
    at: number,
  ): boolean {
    const taken = setters.length > 0;
    if (type === NULL) return taken;

    if (itemSetters.length > 0) this.setAll(itemSetters, bytes, type, at);
    return this.setAll(setters, bytes, type, at) && taken;
  }

  private setAll(setters: CellSetter[], bytes: Buffer, type: number, at: number): boolean {
    const before = this.misfits;
    for (let index = 0; index < setters.length; index++) {
      if (!setters[index]?.(this.rows.length, bytes, type, at)) this.misfits += 1;
    }
    return this.misfits === before;
  }
}
