import pg from 'pg';
import { rethrow } from './failures.js';
import { type ControlConnection, openPool } from './pool.js';

/** A tag for a statement. Its values are sent apart from its text. */
type Sql = <Rows = unknown[]>(text: TemplateStringsArray, ...values: unknown[]) => Promise<Rows>;

type Work<Result> = (transaction: ControlDatabase) => Promise<Result>;

/** The control database, or a transaction in it. Other folders only hand it to the verbs here. */
export interface ControlDatabase {
  readonly sql: Sql;
  /** These are absent within a transaction. */
  readonly transact?: <Result>(work: Work<Result>) => Promise<Result>;
  readonly close?: () => Promise<void>;
}

const [BIGINT, BIGINT_ARRAY] = [20, 1016];

const types = new pg.TypeOverrides();
types.setTypeParser(BIGINT, BigInt);
const parseTexts = types.getTypeParser(BIGINT_ARRAY) as unknown as (text: string) => string[];
types.setTypeParser(BIGINT_ARRAY, (text: string) => parseTexts(text).map(BigInt));

function sqlOn(connection: pg.Pool | pg.PoolClient): Sql {
  return async <Rows>(parts: TemplateStringsArray, ...values: unknown[]) => {
    const text = parts.reduce((joined, part, index) => `${joined}$${index}${part}`);
    const { rows } = await connection.query({ text, values, types }).catch(rethrow);
    return rows as Rows;
  };
}

async function transact<Result>(pool: pg.Pool, work: Work<Result>): Promise<Result> {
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
}

export function connectControl(connection: ControlConnection): ControlDatabase {
  const pool = openPool(connection);
  return {
    sql: sqlOn(pool),
    transact: (work) => transact(pool, work),
    async close() {
      if (!pool.ending) await pool.end();
    },
  };
}

export async function disconnectControl({ close }: ControlDatabase): Promise<void> {
  await close?.();
}

/** All that `work` does happens, or none of it. Within a transaction, it is a part of that. */
export function inTransaction<Result>(
  control: ControlDatabase,
  work: Work<Result>,
): Promise<Result> {
  return control.transact ? control.transact(work) : work(control);
}

/** For a statement on a row that has to be there. */
export function existing<Row>([row]: Row[], subject: string): Row {
  if (row === undefined) throw new Error(`The control database has no ${subject}.`);
  return row;
}
