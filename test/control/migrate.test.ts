import { expect, it } from 'vitest';
import { Prisma } from '../../lib/control/generated/client.js';
import { isMigrated, migrate } from '../../lib/control/migrate.js';
import { createControl } from '../support/control.js';
import { createPostgresDatabase } from '../support/databases.js';
import { createFolder } from '../support/lake.js';

const first = { '0001_a/migration.sql': 'CREATE TABLE a (); INSERT INTO a DEFAULT VALUES;' };

async function emptyDatabase() {
  const { url, client } = await createPostgresDatabase();
  return { client, connection: { connectionString: url, schema: 'lake' } };
}

it('makes every table and column of the Prisma schema', async () => {
  const control = await createControl();
  for (const model of Object.keys(Prisma.ModelName)) {
    const delegate = control.prisma[model[0].toLowerCase() + model.slice(1)];
    expect(await delegate.findMany()).toEqual([]);
  }
});

it('takes a database for migrated only if it has exactly the known migrations', async () => {
  const control = await createControl();
  expect(await isMigrated(control)).toBe(true);
  await control.sql`UPDATE migrations SET name = '9999_newer' WHERE name = (SELECT max(name) FROM migrations)`;
  expect(await isMigrated(control)).toBe(false);
  await control.sql`DROP TABLE migrations`;
  expect(await isMigrated(control)).toBe(false);
});

it('applies a migration once, also when several processes start together', async () => {
  const { client, connection } = await emptyDatabase();
  const folder = createFolder(first);
  await Promise.all([1, 2, 3].map(() => migrate(connection, folder)));

  expect((await client.query('SELECT FROM lake.a')).rowCount).toBe(1);
});

it('applies nothing when one migration fails', async () => {
  const { client, connection } = await emptyDatabase();
  const folder = createFolder({ ...first, '0002_b/migration.sql': 'nonsense' });

  await expect(migrate(connection, folder)).rejects.toThrow('nonsense');
  await expect(client.query('SELECT FROM lake.a')).rejects.toThrow('does not exist');
});

it('refuses a database that a newer release has migrated', async () => {
  const { connection } = await emptyDatabase();
  await migrate(connection, createFolder({ ...first, '0002_b/migration.sql': 'SELECT' }));

  await expect(migrate(connection, createFolder(first))).rejects.toThrow('Upgrade fleetlake');
});
