// A pooler in transaction mode refuses start-up options, and gives a session's settings to other
// clients. So every transaction makes its own, and a single query is a transaction too.
import pg from 'pg';
import { parsePostgresAddress, placeOf } from '../connecting/libpq.js';
import { watchClient } from '../connecting/postgres-stalls.js';
import { LakeError } from '../errors.js';

export interface ControlConnection extends pg.PoolConfig {
  /** Holds one lake's tables, so that several lakes can share a database. */
  schema: string;
  /** No pooler stands between, so a session's settings last and a single query goes alone. */
  isDirect?: boolean;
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

/** With these, unqualified names are the lake's and times are UTC. */
function settingsFor(schema: string): string[] {
  if (!/^[a-z_][a-z0-9_]*$/.test(schema)) throw new Error(`Not a plain schema name: ${schema}`);
  return [
    `search_path="${schema}"`,
    'timezone=UTC',
    'datestyle=ISO',
    // A process that is frozen would otherwise keep its locks.
    `idle_in_transaction_session_timeout=${SILENT_MILLIS}`,
  ];
}

export function beginSql(schema: string): string {
  return ['BEGIN', ...settingsFor(schema).map((setting) => `SET LOCAL ${setting}`)].join('; ');
}

function watchedPool(config: pg.PoolConfig): pg.Pool {
  // An idle connection that breaks is replaced, and a query that is under way gets the error too.
  const pool = new pg.Pool(config).on('error', () => undefined);
  return pool.on('connect', (client) => {
    client.on('error', () => undefined).once('end', watchClient(client, SILENT_MILLIS));
  });
}

export function openPool(connection: ControlConnection): pg.Pool {
  if (!connection.isDirect) return openBehindPooler(connection);
  const options = settingsFor(connection.schema).map((setting) => `-c ${setting}`);
  return watchedPool({ ...poolConfig(connection), options: options.join(' ') });
}

/** A transaction sends a plain BEGIN to a client, and a single query goes to the pool. */
function openBehindPooler(connection: ControlConnection): pg.Pool {
  const begin = { text: beginSql(connection.schema) };
  const pool = watchedPool({ ...poolConfig(connection), pipeline: true });
  pool.on('connect', (client) => {
    const send = client.query.bind(client) as Query;
    const query: Query = async (config, values) => {
      if (config.text !== 'BEGIN') return send(config, values);
      const [begun] = (await send(begin)) as unknown as [pg.QueryResult];
      return begun;
    };
    Object.assign(client, { query });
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
