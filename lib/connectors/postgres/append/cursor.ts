import { LakeError } from '../../../errors.js';
import { timestampText } from '../calendar.js';
import type { Attribute } from '../catalog.js';
import { columnSql } from '../select.js';
import { type Field, findField, type SourceTable } from '../table.js';

export type CursorKind = 'integer' | 'timestamp' | 'timestamptz';

const KINDS: Record<string, CursorKind> = {
  int2: 'integer',
  int4: 'integer',
  int8: 'integer',
  date: 'timestamp',
  timestamp: 'timestamp',
  timestamptz: 'timestamptz',
};

/** Cursor values above `after` and up to `until`. Null leaves that end open. */
export interface Stretch {
  after: bigint | null;
  until: bigint | null;
}

/** The column that orders a table's rows. Its values are bigints: timestamps in binary form. */
export class Cursor {
  readonly sql: string;

  constructor(
    readonly attribute: Attribute,
    readonly kind: CursorKind,
    /** No two rows share a value, and the values that are missing can be listed. */
    readonly isSerial: boolean,
  ) {
    this.sql = columnSql(attribute);
  }

  /** SQL for the value of an expression of the cursor's type. */
  valueSql(expression: string): string {
    if (this.kind === 'integer') return `(${expression})::int8`;
    return `('x' || encode(${this.kind}_send((${expression})::${this.kind}), 'hex'))::bit(64)::int8`;
  }

  /** SQL that COPY sends as the value's eight bytes. */
  binarySql(): string {
    return this.kind === 'integer' ? this.valueSql(this.sql) : `${this.sql}::${this.kind}`;
  }

  /** Whether COPY sends the field as those same eight bytes. */
  isSentAs({ attribute, type }: Field): boolean {
    return attribute.name === this.attribute.name && this.kind === 'integer' && type === 'long';
  }

  text(value: bigint): string {
    if (this.kind === 'integer') return String(value);
    return timestampText(value, this.kind === 'timestamptz');
  }

  literal(value: bigint): string {
    return `'${this.text(value)}'::${this.kind === 'integer' ? 'int8' : this.kind}`;
  }

  within({ after, until }: Stretch): string {
    const lower = after === null ? 'IS NOT NULL' : `> ${this.literal(after)}`;
    const upper = until === null ? '' : ` AND ${this.sql} <= ${this.literal(until)}`;
    return `${this.sql} ${lower}${upper}`;
  }
}

function defaultAttribute({ relation }: SourceTable): Attribute {
  const [only, ...others] = relation.attributes.filter(({ name }) =>
    relation.primaryKey.includes(name),
  );
  if (only !== undefined && others.length === 0 && KINDS[only.type] === 'integer') return only;

  throw new LakeError(
    `${relation.sql} has no integer primary key to append by. Name an integer or timestamp ` +
      "column that only grows with cursor: '…', or use load: 'replace'.",
  );
}

export function cursorOf(table: SourceTable): Cursor {
  const { config, relation, fields } = table;
  const attribute =
    config.cursor === undefined
      ? defaultAttribute(table)
      : findField(relation, fields, config.cursor).attribute;

  const kind = KINDS[attribute.type];
  if (kind === undefined) {
    throw new LakeError(
      `The cursor "${attribute.name}" of ${relation.sql} is no integer, date or timestamp. ` +
        "Name a column that is, or use load: 'replace'.",
    );
  }
  return new Cursor(
    attribute,
    kind,
    kind === 'integer' && attribute.unique && !relation.hasChildren,
  );
}

/** Bookmarks and query results hold values as text, since JSON numbers would round them. */
export function parseValue(text: string | null | undefined): bigint | null {
  return text === null || text === undefined ? null : BigInt(text);
}

export function storedValue(value: bigint | null): string | null {
  return value === null ? null : String(value);
}

export function isAtMost(value: bigint, limit: bigint | null): boolean {
  return limit !== null && value <= limit;
}

/** Whether an update can give a row another value of the cursor, while its key shows it to be the same. */
export function isMovable({ config, key }: SourceTable, cursor: Cursor): boolean {
  return (
    config.load === 'append' &&
    key.length > 0 &&
    !key.some(({ attribute }) => attribute === cursor.attribute)
  );
}
