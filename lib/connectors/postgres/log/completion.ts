// What the log does not give as a copy would, the server works out: arrays, unusual values and
// generated columns from the log's texts, and absent values from the row as it is now.
import pg from 'pg';
import type { ChangeTarget, Commit } from '../../shared/change-log.js';
import { CopyDecoder } from '../copy-decoder.js';
import { selectSql } from '../select.js';
import type { Session } from '../session.js';
import type { SourceTable } from '../table.js';

/** A COPY takes no parameters, and its own text may reach the server's log. */
const CHANGES_SETTING = 'fleetlake.changes';
const NUMBER = '"#number"';

export interface LoggedColumn {
  name: string;
  /** As in `SentColumn`. */
  type: string;
  /** For a cast. */
  typeSql: string;
  /** Set for a generated column. */
  expression: string | null;
}

export interface IncompleteChange {
  commit: Commit;
  isDelete: boolean;
  /** For each stored column. False stands for a value that the log does not have. */
  values: (string | null | false)[];
}

export function readLoggedColumns(session: Session, oid: string): Promise<LoggedColumn[]> {
  return session.query<LoggedColumn>(
    `SELECT attname AS name, concat(atttypid, ' ', atttypmod) AS type,
      format_type(atttypid, atttypmod) AS "typeSql",
      CASE WHEN attgenerated <> '' THEN pg_get_expr(adbin, adrelid) END AS expression
    FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
    WHERE attrelid = $1::oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,
    [oid],
  );
}

export class Completion {
  /** The columns that `values` are given for. */
  readonly stored: LoggedColumn[];
  private readonly generated: LoggedColumn[];

  constructor(
    private readonly table: SourceTable,
    columns: LoggedColumn[],
    private readonly target: ChangeTarget,
  ) {
    const read = columns.filter(({ name }) =>
      table.fields.some(({ attribute }) => attribute.name === name),
    );
    this.generated = read.filter(({ expression }) => expression !== null);
    this.stored = (this.generated.length > 0 ? columns : read).filter(
      ({ expression }) => expression === null,
    );
  }

  isKey(name: string): boolean {
    return this.table.key.some(({ attribute }) => attribute.name === name);
  }

  /** A change whose row has since gone is left out, since a later change says so. */
  async write(session: Session, changes: IncompleteChange[]): Promise<void> {
    const { table, target } = this;
    const rows = changes.map(({ values, isDelete }) => [...values, isDelete]);
    await session.query('SELECT FROM set_config($1, $2, true)', [
      CHANGES_SETTING,
      JSON.stringify(rows),
    ]);

    const decoder = new CopyDecoder(table, target, 1);
    decoder.isRowByRow = true;
    decoder.filter = (leading) => {
      const change = changes[Number(leading(0)) - 1];
      if (change) target.beginChange(change.commit, change.isDelete);
      return 'take';
    };
    const relation = { ...table.relation, sql: `(${this.rowsSql()})` };
    const select = `${selectSql({ ...table, relation }, [NUMBER])} ORDER BY ${NUMBER}`;
    for await (const chunk of session.copy(select)) decoder.push(chunk);
  }

  private rowsSql(): string {
    const quote = pg.escapeIdentifier;
    const columns = this.stored.map(({ name, typeSql }, at) => ({
      name: quote(name),
      isKey: this.isKey(name),
      isAbsent: `c.change->${at} = 'false'`,
      logged: `(c.change->>${at})::${typeSql}`,
    }));
    const values = columns.map(
      ({ name, isAbsent, logged }) =>
        `CASE WHEN ${isAbsent} THEN now.${name} ELSE ${logged} END AS ${name}`,
    );
    const key = columns.filter(({ isKey }) => isKey);
    const lacksValues = `c.change - -1 @> 'false'`;
    const stored = `
      SELECT c.number AS ${NUMBER}, (c.change->>-1)::boolean AS "#deleted", ${values.join(', ')}
      FROM jsonb_array_elements(current_setting('${CHANGES_SETTING}')::jsonb)
        WITH ORDINALITY AS c (change, number)
      LEFT JOIN LATERAL (
        SELECT true AS "#found", ${columns.map(({ name }) => `r.${name}`).join(', ')}
        FROM ${this.table.relation.sql} AS r
        WHERE ${lacksValues} AND ${key.map(({ name, logged }) => `r.${name} = ${logged}`).join(' AND ')}
        LIMIT 1
      ) AS now ON true
      WHERE now."#found" OR NOT (${lacksValues})`;

    const generated = this.generated.map(
      ({ name, expression, typeSql }) =>
        `CASE WHEN NOT "#deleted" THEN (${expression})::${typeSql} END AS ${quote(name)}`,
    );
    return `SELECT ${['*', ...generated].join(', ')} FROM (${stored}) AS stored`;
  }
}
