import { type ColumnType, isDecimal, type SimpleType } from '../../schema/column-types.js';
import { splitTableId } from '../../schema/names.js';
import { FILE_NAME, FRAGMENT, ROW_NUMBER, sqlStep, type Step } from '../plan.js';
import { type Dialect, type RawFiles, STANDARD_JOINS, type StoredTable } from './dialect.js';

// Spelt as DuckDB's catalog prints them.
const TYPES: Record<SimpleType, string> = {
  string: 'VARCHAR',
  boolean: 'BOOLEAN',
  int: 'INTEGER',
  long: 'BIGINT',
  double: 'DOUBLE',
  date: 'DATE',
  timestamp: 'TIMESTAMP',
  binary: 'BLOB',
  json: 'VARCHAR',
};

function name(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

function text(value: string): string {
  return `'${value.replaceAll("'", "''").replaceAll('\0', '')}'`;
}

function table(id: string): string {
  const { schema, table } = splitTableId(id);
  return `${name(schema)}.${name(table)}`;
}

function type(type: ColumnType): string {
  return isDecimal(type) ? type.toUpperCase() : TYPES[type];
}

/** DuckDB prints a decimal(2,2) as .50, where every other system prints 0.50. */
function decimalAsText(expression: string): string {
  return String.raw`regexp_replace(CAST(${expression} AS VARCHAR), '^(-?)\.', '\10.')`;
}

function cast(expression: string, from: ColumnType, to: ColumnType): string {
  if (isDecimal(from) && to === 'string') return decimalAsText(expression);
  return `CAST(${expression} AS ${type(to)})`;
}

/** A value fails to fit only in a table whose rows are all about to be replaced. */
function castFromStored(column: string, to: ColumnType): string {
  const plain = `TRY_CAST(${column} AS ${type(to)})`;
  if (to !== 'string') return plain;
  return `if(typeof(${column}) LIKE 'DECIMAL%', ${decimalAsText(column)}, ${plain})`;
}

function readFiles({ view, paths, numbered }: RawFiles): Step {
  const withoutWildcards = paths.map((path) => text(path.replace(/[*?[]/g, '[$&]')));
  const trace = `, row_number() OVER () AS ${name(ROW_NUMBER)}, parse_filename("#path") AS ${name(FILE_NAME)}`;
  const options = `hive_partitioning = false${numbered ? ", filename = '#path'" : ''}`;
  return sqlStep(
    `CREATE OR REPLACE TEMPORARY VIEW ${name(view)} AS SELECT *${numbered ? trace : ''} ` +
      `FROM read_parquet([${withoutWildcards.join(', ')}], ${options})`,
  );
}

function createSchema(id: string): Step {
  return sqlStep(`CREATE SCHEMA IF NOT EXISTS ${name(splitTableId(id).schema)}`);
}

function comment(subject: string, description: string | undefined): string {
  return `COMMENT ON ${subject} IS ${description === undefined ? 'NULL' : text(description)}`;
}

function storedColumns(id: string): string {
  const { schema, table } = splitTableId(id);
  return (
    `duckdb_columns() WHERE database_name = current_database() ` +
    `AND schema_name = ${text(schema)} AND table_name = ${text(table)}`
  );
}

function hasColumns({ id, columns }: StoredTable): string {
  const wanted = columns.map((column) => `${column.name} ${type(column.type)}`).join();
  const stored = "string_agg(column_name || ' ' || data_type ORDER BY column_index)";
  return `SELECT 1 FROM ${storedColumns(id)} HAVING ${stored} = ${text(wanted)}`;
}

/** A shape never loses a column, so a plan that lacks one is out of date and must not reshape. */
function refuseUnknownColumns({ id, columns }: StoredTable): string {
  const known = columns.map((column) => text(column.name)).join(', ');
  const message = "'The table has a column that this load does not know: ' || column_name";
  return `SELECT error(${message}) FROM ${storedColumns(id)} AND column_name NOT IN (${known})`;
}

function transaction(statements: string[]): string {
  return ['BEGIN', ...statements, 'COMMIT'].join(';\n');
}

function ensureTable(stored: StoredTable): Step[] {
  const { id, columns, description } = stored;
  const target = table(id);
  const definitions = columns.map((column) => `${name(column.name)} ${type(column.type)}`);
  const create = [
    createSchema(id),
    sqlStep(`CREATE TABLE IF NOT EXISTS ${target} (${definitions.join(', ')})`),
  ];
  // A look at the catalog would take longer than a small load.
  if (stored.isUnchanged) return create;

  const widened = columns.map(
    (column) => `${castFromStored(name(column.name), column.type)} AS ${name(column.name)}`,
  );
  const reshape = transaction([
    refuseUnknownColumns(stored),
    ...definitions.map((column) => `ALTER TABLE ${target} ADD COLUMN IF NOT EXISTS ${column}`),
    `CREATE OR REPLACE TABLE ${target} AS SELECT ${widened.join(', ')} FROM ${target}`,
  ]);
  const describe = transaction([
    comment(`TABLE ${target}`, description),
    ...columns.map((column) =>
      comment(`COLUMN ${target}.${name(column.name)}`, column.description),
    ),
  ]);

  return [...create, { ...sqlStep(reshape), unless: hasColumns(stored) }, sqlStep(describe)];
}

type Described = Pick<StoredTable, 'id' | 'description'>;

/** A query that counts the stored tables or views of this name. */
function countOf(kind: 'table' | 'view', id: string): string {
  const { schema, table } = splitTableId(id);
  return (
    `SELECT count(*) FROM duckdb_${kind}s() WHERE database_name = current_database() ` +
    `AND schema_name = ${text(schema)} AND ${kind}_name = ${text(table)}`
  );
}

function createFrom({ id, description }: Described, select: string): Step[] {
  const create = transaction([FRAGMENT, `CREATE OR REPLACE TABLE ${table(id)} AS ${select}`]);
  const dropView = `SELECT if((${countOf('view', id)}) > 0, ${text(`DROP VIEW ${table(id)}`)}, '')`;
  return [
    createSchema(id),
    { ...sqlStep(create), fragment: dropView },
    sqlStep(comment(`TABLE ${table(id)}`, description)),
  ];
}

/** A lasting view cannot read a temporary one, so it gets that one's SELECT from the catalog. */
function keepView({ id, description }: Described, of: string, columns: string): Step[] {
  const create = `CREATE OR REPLACE VIEW ${table(id)} AS SELECT *, ${columns} FROM (${FRAGMENT})`;
  const select =
    `SELECT rtrim(substr(sql, strpos(sql, ' AS ') + 4), ';' || chr(10)) FROM duckdb_views() ` +
    `WHERE temporary AND view_name = ${text(of)}`;
  return [
    createSchema(id),
    {
      ...sqlStep(`DROP TABLE ${table(id)}`),
      unless: `${countOf('table', id)} HAVING count(*) = 0`,
    },
    { ...sqlStep(create), fragment: select },
    sqlStep(comment(`VIEW ${table(id)}`, description)),
  ];
}

function jsonText(json: string, path: string[]): string {
  const pointer = path.map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`);
  return `json_extract_string(${json}, ${text(pointer.join(''))})`;
}

export const duckDbDialect: Dialect = {
  engine: 'duckdb',
  name,
  table,
  text,
  type,
  cast,
  quoteAtRunTime: (expression) => `'decode(unhex(''' || hex(${expression}) || '''))'`,
  ...STANDARD_JOINS,
  joinTexts: (expression, separator) => `string_agg(${expression}, ${text(separator)})`,
  jsonObject: (members) => {
    const pairs = members.map(([key, value]) => `${text(key)}, ${value}`);
    return `CAST(json_object(${pairs.join(', ')}) AS VARCHAR)`;
  },
  jsonText,
  series: (first, last, step) => `unnest(generate_series(${first}, ${last}, ${step}))`,
  readFiles,
  // DuckDB takes a column that it has sorted by from its sort key, where -0 is 0.
  groupKey: (columns) => `row(${columns})`,
  ensureTable,
  overwrite: (id, select) =>
    transaction([
      `CREATE OR REPLACE TEMPORARY TABLE next_rows AS ${select}`,
      `DELETE FROM ${table(id)}`,
      `INSERT INTO ${table(id)} SELECT * FROM next_rows`,
    ]),
  createFrom,
  keepView,
  forget: () => [{ kind: 'compact' }],
};
