import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import pg from 'pg';
import { watchClient } from '../connecting/postgres-stalls.js';
import { LakeError } from '../errors.js';
import { packagePath } from '../package-root.js';
import type { ControlDatabase } from './database.js';
import { explained } from './failures.js';
import { beginSql, type ControlConnection, poolConfig } from './pool.js';

const LONGEST_STEP_MILLIS = 480_000;
const MIGRATIONS = packagePath('prisma/migrations');

/** A quick look, which takes no lock. In any doubt it says no, and `migrate` finds out why. */
export async function isMigrated({ sql }: ControlDatabase): Promise<boolean> {
  const applied = await sql<{ name: string }[]>`SELECT name FROM migrations`.catch(() => []);
  const names = applied.map(({ name }) => name);
  return isDeepStrictEqual(names.sort(), (await readdir(MIGRATIONS)).sort());
}

async function appliedMigrations(client: pg.Client, schema: string): Promise<string[]> {
  // Asking first lets a user who owns the schema, but may not create one, go on.
  const existing = await client.query('SELECT FROM pg_namespace WHERE nspname = $1', [schema]);
  if (existing.rowCount === 0) await client.query(`CREATE SCHEMA ${pg.escapeIdentifier(schema)}`);

  await client.query(`
    CREATE TABLE IF NOT EXISTS migrations (
      name text PRIMARY KEY,
      "appliedAt" timestamptz NOT NULL DEFAULT now()
    )`);
  const { rows } = await client.query<{ name: string }>('SELECT name FROM migrations');
  return rows.map((row) => row.name);
}

/**
 * Applies the missing migrations, all or none. `prisma migrate` needs a native engine, which is
 * no fit for Lambda.
 */
export async function migrate(
  connection: ControlConnection,
  folder = MIGRATIONS,
  { mustExist = false } = {},
): Promise<void> {
  const known = (await readdir(folder)).sort();
  const client = new pg.Client(poolConfig(connection));
  client.on('error', () => undefined);
  const endWatch = watchClient(client, LONGEST_STEP_MILLIS);
  try {
    await client.connect();
    await client.query(beginSql(connection.schema));
    await client.query('SELECT pg_advisory_xact_lock(hashtext($1))', [connection.schema]);
    const applied = await appliedMigrations(client, connection.schema);

    if (mustExist && applied.length === 0) {
      throw new LakeError(
        'The control database is empty, though this stage has been deployed before. A run would ' +
          'copy every row again. Restore it from a snapshot: see docs/deploy.md.',
      );
    }
    const unknown = applied.find((name) => !known.includes(name));
    if (unknown !== undefined) {
      throw new LakeError(
        `A newer fleetlake wrote this lake (it has migration ${unknown}). Upgrade fleetlake.`,
      );
    }

    for (const name of known.filter((name) => !applied.includes(name))) {
      await client.query(await readFile(join(folder, name, 'migration.sql'), 'utf8'));
      await client.query('INSERT INTO migrations (name) VALUES ($1)', [name]);
    }
    await client.query('COMMIT');
  } catch (error) {
    throw explained(error);
  } finally {
    endWatch();
    await client.end();
  }
}
