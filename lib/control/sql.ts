// Plain SQL needs no Prisma, whose start would be a third of a worker's.
import pg from 'pg';
import { explained } from './failures.js';

/** A tag for a statement. Its values are sent apart from its text. */
export type Sql = <Rows = unknown[]>(
  text: TemplateStringsArray,
  ...values: unknown[]
) => Promise<Rows>;

/** The control database or a transaction in it, for the verbs that a worker's copy needs. */
export interface SqlControl {
  readonly sql: Sql;
  /** Absent within a transaction. */
  readonly transact?: <Result>(
    work: (transaction: SqlControl) => Promise<Result>,
  ) => Promise<Result>;
}

const [BIGINT, BIGINT_ARRAY] = [20, 1016];

/** As Prisma gives them. */
const types = new pg.TypeOverrides();
types.setTypeParser(BIGINT, BigInt);
const parseTexts = types.getTypeParser(BIGINT_ARRAY) as unknown as (text: string) => string[];
types.setTypeParser(BIGINT_ARRAY, (text: string) => parseTexts(text).map(BigInt));

export function rethrow(error: unknown): never {
  throw explained(error);
}

function sqlOn(connection: pg.Pool | pg.PoolClient): Sql {
  return async <Rows>(parts: TemplateStringsArray, ...values: unknown[]) => {
    const text = parts.reduce((joined, part, index) => `${joined}$${index}${part}`);
    const { rows } = await connection.query({ text, values, types }).catch(rethrow);
    return rows as Rows;
  };
}

export function sqlControl(pool: pg.Pool): SqlControl {
  return {
    sql: sqlOn(pool),
    async transact(work) {
      const client = await pool.connect().catch(rethrow);
      const sql = sqlOn(client);
      let isClean = false;
      try {
        await sql`BEGIN`;
        const result = await work({ sql });
        const { command } = await client.query({ text: 'COMMIT' }).catch(rethrow);
        // PostgreSQL answers so if `work` has swallowed an error.
        if (command === 'ROLLBACK') throw new Error('A transaction was rolled back.');
        isClean = true;
        return result;
      } finally {
        isClean ||= await sql`ROLLBACK`.then(Boolean, () => false);
        client.release(!isClean);
      }
    },
  };
}

/** All that `work` does happens, or none of it. Within a transaction, it is a part of that. */
export function inSqlTransaction<Result>(
  control: SqlControl,
  work: (transaction: SqlControl) => Promise<Result>,
): Promise<Result> {
  return control.transact ? control.transact(work) : work(control);
}
