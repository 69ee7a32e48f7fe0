import type { EngineSql, Model } from '../../config/models.js';
import { splitTableId } from '../../schema/names.js';
import type { Dialect } from '../dialects/dialect.js';
import type { Frozen, Load } from '../inputs.js';
import { render } from '../models/render.js';
import { incrementChecks, keySteps, newRows, RESULT } from '../models/task.js';
import { testSteps } from '../models/tests.js';
import { type AthenaStep, sqlStep } from '../plan.js';
import { LOAD_COLUMNS, loadValues, namesOf, sameValues } from '../sql.js';
import { athenaDialect } from './dialect.js';
import { Script } from './script.js';
import { athenaTable } from './table-name.js';

/** About a second and a tenth of a cent for each query that reads the model. */
export const MOST_REFILLED_BYTES = 256 * 2 ** 20;

/** Lists over the columns that Spark has given the table. */
function columnListsSql({ text }: Dialect, databasePrefix: string, id: string): string {
  const { schema, table } = splitTableId(id);
  const type = `regexp_replace(data_type, '^timestamp(\\(\\d\\))?$', 'timestamp(6)')`;
  const list = (form: string, where = 'true'): string =>
    `array_join(array_agg(format(${text(form)}, column_name, ${type}) ORDER BY ordinal_position) ` +
    `FILTER (WHERE ${where}), ', ')`;
  const isOwn = `column_name NOT IN (${namesOf(LOAD_COLUMNS).map(text).join(', ')})`;
  const lists = [
    list('CAST("%1$s" AS %2$s) AS "%1$s"', isOwn),
    list('"%1$s"'),
    list('s."%1$s"'),
    list('"%1$s" = s."%1$s"'),
  ];
  return (
    `SELECT ${lists.join(',\n')} FROM information_schema.columns ` +
    `WHERE table_schema = ${text(databasePrefix + schema)} AND table_name = ${text(table)}`
  );
}

/** Athena only marks the old rows as deleted, so each filling adds a copy. Spark drops them all. */
function whileSmall(databasePrefix: string, id: string): string {
  const files = athenaTable(databasePrefix, `${id}$files`);
  return ` HAVING (SELECT coalesce(sum(file_size_in_bytes), 0) FROM ${files}) <= ${MOST_REFILLED_BYTES}`;
}

/** The dialect takes its tests' SQL from DuckDB's place. */
function withAthenaTests(model: Model): Model {
  const forAthena = (sql: EngineSql): EngineSql => ({ ...sql, duckdb: sql.athena ?? '' });
  const empty = model.tests?.empty?.map(({ file, sql }) => ({ file, sql: forAthena(sql) }));
  return { ...model, tests: { ...model.tests, empty } };
}

/** One row that stands for every stored row, and the new rows. */
const CLEARING_AND_NEW =
  `SELECT r.*, m."#clears" FROM (VALUES true, false) m ("#clears") ` +
  `LEFT JOIN ${RESULT} r ON NOT m."#clears" WHERE m."#clears" OR r._load_id IS NOT NULL`;

/** Fills a model's table, in one statement. With `since`, only from the rows that are newer. */
export function modelOnAthena(
  databasePrefix: string,
  load: Load,
  given: Model,
  since: Date | undefined,
  frozen?: Frozen,
): AthenaStep[] {
  const [dialect, script] = [athenaDialect(databasePrefix), new Script()];
  const model = withAthenaTests(given);
  const key = since && model.incremental?.key;
  const condition = key ? '' : whileSmall(databasePrefix, model.id);
  const lists = script.addFragments(
    columnListsSql(dialect, databasePrefix, model.id) + condition,
    4,
  );
  const [typed, names, values, assignments] = lists;
  const sql = render(dialect, model.sql.athena ?? '', { isNew: newRows(dialect, since) });
  script.defineView(
    RESULT,
    `SELECT ${typed}, ${loadValues(dialect, load)} FROM (\n${sql}\n) given`,
  );

  const checks = key
    ? incrementChecks(dialect, model, key, frozen)
    : [...keySteps(dialect, model), ...testSteps(dialect, model, RESULT)];
  const insert = `INSERT (${names}) VALUES (${values})`;
  const clauses = key
    ? [
        `USING (SELECT * FROM ${RESULT}) s ON ${sameValues(dialect, key)}`,
        `WHEN MATCHED THEN UPDATE SET ${assignments}`,
        `WHEN NOT MATCHED THEN ${insert}`,
      ]
    : [
        `USING (${CLEARING_AND_NEW}) s ON nullif(s."#clears", false) = (t._load_id IS NOT NULL)`,
        'WHEN MATCHED THEN DELETE',
        `WHEN NOT MATCHED AND NOT s."#clears" THEN ${insert}`,
      ];
  const merge = sqlStep([`MERGE INTO ${dialect.table(model.id)} t`, ...clauses].join('\n'));
  for (const step of [...checks, merge]) script.add(step);
  return script.steps;
}
