// A pooler in transaction mode refuses start-up options, and gives a session's settings to other
// clients. So every transaction makes its own, and a single query is a transaction too.
import pg from 'pg';
import { parsePostgresAddress, placeOf } from '../connecting/libpq.js';
import { watchClient } from '../connecting/postgres-stalls.js';
import { LakeError } from '../errors.js';

export interface ControlConnection extends pg.PoolConfig {
  /** Holds one lake's tables, so that several lakes can share a database. */
  schema: string;
}

/** Every query here is short, and no lock is held for long. */
const SILENT_MILLIS = 120_000;

type Query = (query: pg.QueryConfig, values?: unknown[]) => Promise<pg.QueryResult>;

/** A pool has one way to connect: to the first host, with TLS if the URL insists on it. */
function serverOf(url: string): pg.ClientConfig {
  const attempts = parsePostgresAddress(url)?.attempts;
  const first = attempts?.filter((attempt) => placeOf(attempt) === placeOf(attempts[0])).at(-1);
  if (first !== undefined) return first;
  throw new LakeError('The URL of the control database is not a PostgreSQL URL.');
}

export function poolConfig({ connectionString, ...rest }: ControlConnection): pg.PoolConfig {
  return {
    max: 2,
    keepAlive: true,
    keepAliveInitialDelayMillis: 60_000,
    connectionTimeoutMillis: 30_000,
    ...rest,
    ...(connectionString !== undefined && serverOf(connectionString)),
  };
}

/** Begins a transaction in which unqualified names are the lake's and times are UTC. */
export function beginSql(schema: string): string {
  if (!/^[a-z_][a-z0-9_]*$/.test(schema)) throw new Error(`Not a plain schema name: ${schema}`);
  const settings = [
    `search_path = "${schema}"`,
    'timezone = UTC',
    'datestyle = ISO',
    // A process that is frozen would otherwise keep its locks.
    `idle_in_transaction_session_timeout = ${SILENT_MILLIS}`,
  ];
  return ['BEGIN', ...settings.map((setting) => `SET LOCAL ${setting}`)].join('; ');
}

/** A transaction sends a plain BEGIN to a client, and a single query goes to the pool. */
export function openPool(connection: ControlConnection): pg.Pool {
  const begin = { text: beginSql(connection.schema) };
  const pool = new pg.Pool({ ...poolConfig(connection), pipeline: true });

  // An idle connection that breaks is replaced.
  pool.on('error', () => undefined);
  pool.on('connect', (client) => {
    const send = client.query.bind(client) as Query;
    const query: Query = async (config, values) => {
      if (config.text !== 'BEGIN') return send(config, values);
      const [begun] = (await send(begin)) as unknown as [pg.QueryResult];
      return begun;
    };
    // A query that is under way gets the error too.
    Object.assign(client, { query }).on('error', () => undefined);
    client.once('end', watchClient(client, SILENT_MILLIS));
  });

  const query: Query = async (config, values) => {
    const client = await pool.connect();
    let isClean = false;
    try {
      // The three go out in one packet. After a failure, PostgreSQL takes COMMIT for ROLLBACK.
      const { stream } = (client as pg.PoolClient & pg.Client).connection;
      stream.cork();
      process.nextTick(() => stream.uncork());
      const [, result] = await Promise.all([
        client.query(begin),
        client.query(config, values),
        client.query({ text: 'COMMIT' }),
      ]);
      isClean = true;
      return result;
    } finally {
      client.release(!isClean);
    }
  };
  return Object.assign(pool, { query });
}
