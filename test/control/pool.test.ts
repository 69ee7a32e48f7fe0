import { expect, it } from 'vitest';
import { connectControl, disconnectControl, inTransaction } from '../../lib/control/database.js';
import { afterThisTest, createPostgresDatabase } from '../support/databases.js';

it.each([true, false])("overrides the server's defaults, with isDirect %s", async (isDirect) => {
  const { url, client } = await createPostgresDatabase();
  await client.query(`
    CREATE SCHEMA lake;
    ALTER DATABASE ${client.database} SET timezone = 'Asia/Tokyo';
    ALTER DATABASE ${client.database} SET datestyle = 'German'`);
  const control = connectControl({ connectionString: url, schema: 'lake', isDirect });
  afterThisTest(() => disconnectControl(control));

  const ask = ({ sql }) => sql`
    SELECT current_schema() AS schema, to_timestamp(0)::text AS time,
      current_setting('idle_in_transaction_session_timeout') AS patience`;
  const expected = [{ schema: 'lake', time: '1970-01-01 00:00:00+00', patience: '2min' }];
  expect([await ask(control), await inTransaction(control, ask)]).toEqual([expected, expected]);
});
