// Runs one statement on a DuckDB in memory.
import { DuckDBInstance } from '@duckdb/node-api';

const connection = await (await DuckDBInstance.create()).connect();
await connection.run(process.argv[2] ?? '');
