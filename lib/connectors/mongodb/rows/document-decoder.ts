import { asDamage } from '../../../errors.js';
import type { BytesBuilder } from '../../../raw/columns/column-builders.js';
import type { RowBuffer } from '../../../raw/columns/row-buffer.js';
import { parseFieldPath } from '../../../schema/field-path.js';
import { ID_COLUMN, lakeName, PARENT_COLUMN } from '../../../schema/names.js';
import { byteAt, findElement, NOT_FOUND, NULL, valueOf } from '../bson/layout.js';
import { arraysOf } from '../children.js';
import type { MongoColumn } from '../config.js';
import type { AnyTable } from '../table.js';
import {
  cellSetter,
  type CellSetter,
  deviceSetter,
  idSetter,
  numberTextSetter,
} from './cell-setters.js';
import { ID_PATH } from './dead-letter.js';
import { Field } from './field.js';
import { finderOf } from './item-paths.js';
import { RowWriter } from './row-writer.js';

/** Goes by the buffer's type, which is wider than the config's where the lake's column is. */
export function setterFor(rows: RowBuffer, column: MongoColumn): CellSetter {
  const name = lakeName(column.name);
  const type = rows.columns.find((buffered) => buffered.name === name)?.type ?? column.type;
  if (name === PARENT_COLUMN) return idSetter(rows.builder(name, 'bytes'));
  if (column.role === 'device') return deviceSetter(rows, name, type);
  if (type !== 'string' || column.type === 'string') return cellSetter(rows, name, type);
  if (column.type === 'json') return cellSetter(rows, name, 'json');
  return numberTextSetter(rows.builder(name, 'bytes'), column.type);
}

/** Turns each document into one row. */
export class DocumentDecoder {
  readonly writer: RowWriter;
  private readonly root = new Field();
  private readonly id = this.root.ensurePath([ID_COLUMN]);
  private readonly ids: BytesBuilder;
  private readonly setId: CellSetter;

  constructor(rows: RowBuffer, table: Pick<AnyTable, 'columns' | 'children' | 'hasJsonUuids'>) {
    this.writer = new RowWriter(rows);
    this.ids = rows.builder(ID_COLUMN, 'bytes');
    this.setId = idSetter(this.ids, table.hasJsonUuids);
    this.id.setters.push(this.setId);
    for (const column of table.columns) this.addColumn(column, setterFor(rows, column));
    // Its children have these.
    for (const array of arraysOf(table, false)) {
      this.root.ensurePath(array.split('.')).setters.push(() => true);
    }
    for (const column of table.columns) this.addShortcut(column);
  }

  private addShortcut({ from, name }: MongoColumn): void {
    const field = this.root.ensurePath(from.split('.'));
    if (field.setters.length > 1 || field.itemSetters.length > 0 || field.hasChildren) return;
    const column = this.writer.rows.columns.find((buffered) => buffered.name === lakeName(name));
    if (column?.builder.kind === 'double') field.doubles = column.builder;
    if (column?.builder.kind === 'int32' && column.type === 'int') field.ints = column.builder;
  }

  private addColumn({ from }: MongoColumn, set: CellSetter): void {
    this.root.ensurePath(from.split('.')).setters.push(set);
    const steps = parseFieldPath(from);
    const first = steps.findIndex((step) => typeof step !== 'string');
    if (first < 1) return;

    const find = finderOf(steps.slice(first));
    this.root
      .ensurePath(steps.slice(0, first) as string[])
      .itemSetters.push((row, bytes, type, at) => {
        const item = find(bytes, type, at);
        if (item === NOT_FOUND || bytes[item] === NULL) return true;
        return set(row, bytes, byteAt(bytes, item), valueOf(bytes, item));
      });
  }

  /** A row that has only the document's `_id`. */
  writeId(bytes: Buffer, document: number): void {
    const { rows } = this.writer;
    const id = findElement(bytes, document, ID_PATH);
    this.setId(rows.length, bytes, byteAt(bytes, id), valueOf(bytes, id));
    rows.endRow();
  }

  write(bytes: Buffer, document: number): void {
    const { writer } = this;
    try {
      writer.writeElements(this.root, bytes, document);
    } catch (error) {
      throw asDamage(error, 'a document');
    }

    // Null is a legal `_id`, and a merge needs a key for it.
    const row = writer.rows.length;
    if (this.id.filledIn === writer.serial && !this.ids.has(row)) this.ids.setText(row, 'null');
    writer.endRow();
  }
}
