import type { EngineName } from '../../config/model-sql.js';
import type { ColumnType } from '../../schema/column-types.js';
import type { Column, TableShape } from '../../schema/table-shape.js';
import type { Step } from '../plan.js';

/** A table as the engine stores it: `columns` includes those that the lake adds. */
export interface StoredTable extends Pick<
  TableShape,
  'id' | 'columns' | 'device' | 'time' | 'partition' | 'description'
> {
  /** Its last load succeeded, and gave it these columns and descriptions. */
  isUnchanged?: boolean;
}

export interface RawFiles {
  view: string;
  paths: string[];
  columns: Column[];
  /** Adds the columns ROW_NUMBER and FILE_NAME. */
  numbered: boolean;
}

export interface Maintenance {
  timeTravelDays: number;
  steps(tableId: string): Step[];
}

/** All that differs between engines. The rest of lib/plan writes SQL that both understand. */
export interface Dialect {
  engine: EngineName;
  /** A quoted name of a column or view. */
  name: (name: string) => string;
  table(id: string): string;
  text: (value: string) => string;
  type(type: ColumnType): string;
  /** Converts to a type that holds every value of `from`. */
  cast(expression: string, from: ColumnType, to: ColumnType): string;
  /** An expression that gives, as text, a SQL constant for the text `expression`. */
  quoteAtRunTime(expression: string): string;
  /** A condition that a join can hash: two values of a column agree, also if null or NaN. */
  same(left: string, right: string, column: string): string;
  /** Ends a FROM, and keeps the rows that have a partner in `other` (`SEMI`) or none (`ANTI`). */
  filterJoin(kind: 'SEMI' | 'ANTI', other: string, on: string): string;
  /** What to partition by, for rows that agree in these columns. */
  groupKey(columns: string): string;
  /** An aggregate that joins texts, in any order. */
  joinTexts(expression: string, separator: string): string;
  /** An expression that gives a JSON object as text. */
  jsonObject(members: [name: string, expression: string][]): string;
  /** An expression for the text of what a JSON object has at a path. Null for none, and for null. */
  jsonText(json: string, path: string[]): string;
  /** For a SELECT list: gives a row for each step from one timestamp to another, both included. */
  series(first: string, last: string, step: string): string;
  readFiles(files: RawFiles): Step;
  /** Creates the table, or adds and widens its columns. Leaves them in the given order. */
  ensureTable(table: StoredTable): Step[];
  /** One statement that swaps the rows of a table for those of `select`, which may read it. */
  overwrite(tableId: string, select: string): string;
  /** Makes or replaces a table whose columns only the engine knows. */
  createFrom(table: Pick<StoredTable, 'id' | 'description'>, select: string): Step[];
  /** Makes a lasting view of a temporary one and more columns. Absent where it would be of no use. */
  keepView?(view: Pick<StoredTable, 'id' | 'description'>, of: string, columns: string): Step[];
  /** Leaves no byte of the rows that have been deleted from these tables. */
  forget(tableIds: string[]): Step[];
  /** Absent when the engine looks after its own files. */
  maintenance?: Maintenance;
}

/** As DuckDB and Spark write them. */
export const STANDARD_JOINS: Pick<Dialect, 'same' | 'filterJoin'> = {
  same: (left, right) => `(${left} IS NOT DISTINCT FROM ${right})`,
  filterJoin: (kind, other, on) => `${kind} JOIN ${other} ON ${on}`,
};
