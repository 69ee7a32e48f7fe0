import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { inject } from 'vitest';
import { resolveLake } from '../../lib/config/lake.js';
import type { LocalEngineName } from '../../lib/config/model-sql.js';
import { disconnectControl } from '../../lib/control/database.js';
import { migrate } from '../../lib/control/migrate.js';
import { localContext } from '../../lib/local/context.js';
import { openEngine } from '../../lib/local/engine.js';
import type { RunTask } from '../../lib/control/runs.js';
import { runSteps } from '../../lib/local/run.js';
import type { RunSummary } from '../../lib/operations/status/run-summary.js';
import { runWorker } from '../../lib/run/worker.js';
import { afterThisTest, type Defer, onPostgresServer, uniqueName } from './databases.js';
import { readParquet } from './parquet.js';
import { addPrisma } from './prisma.js';
import { queryRows } from './query.js';

export function createFolder(files: Record<string, string> = {}, defer = afterThisTest) {
  const folder = mkdtempSync(join(tmpdir(), 'fleetlake-test-'));
  defer(() => rm(folder, { recursive: true, force: true }));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** A migrated control schema of its own on the test server. */
export async function createControlSchema(defer = afterThisTest, url = inject('postgresUrl')) {
  const connection = { connectionString: url, schema: uniqueName() };
  await migrate(connection);
  defer(() => onPostgresServer(`DROP SCHEMA ${connection.schema} CASCADE`));
  return connection;
}

export interface TestLakeOptions {
  /** What `{ env }` reads. */
  secrets?: Record<string, string>;
  /** Files beside the config, by relative path. */
  files?: Record<string, string>;
  engine?: LocalEngineName;
  /** The name of the lake's folder. */
  folder?: string;
  /** Another way to the test server, for the control database. */
  controlUrl?: string;
  defer?: Defer;
}

/** A lake whose steps and workers all run in this process. */
export async function createTestLake(config: object, options: TestLakeOptions = {}) {
  const { secrets = {}, files, defer = afterThisTest } = options;
  const root = createFolder(files, defer);
  const dir = join(root, options.folder ?? '.fleetlake');
  const resolve = (given: object) => resolveLake({ name: 'test', ...given }, root);
  const connection = await createControlSchema(defer, options.controlUrl);
  const context = localContext({ lake: resolve(config), dir, connection, environment: secrets });
  defer(() => disconnectControl(context.control));
  const control = addPrisma(context.control, connection, defer);

  const engine = openEngine(dir, options.engine);
  defer(() => engine.close());

  const workers = { run: (batchId: string) => runWorker(context, batchId) };

  return {
    root,
    dir,
    context,
    control,
    engine,
    reconfigure(changed: object) {
      context.lake = resolve(changed);
    },
    /** Source to registered raw files. Failed tables are in the summary, not thrown. */
    extract: (only?: string[]) => runSteps(context, { workers, only }),
    /** Source to tables and models. */
    run: (only?: string[], task?: RunTask) => runSteps(context, { workers, only, engine, task }),
    /** Rows as objects. Every value is exact text, or null. */
    query: (sql: string) => queryRows(engine, sql),
    /** Every row that was delivered for a table, in delivery order. */
    async rawRows(tableId: string) {
      const files = await control.prisma.rawFile.findMany({
        where: { delivery: { tableId, mode: { not: 'delete' } } },
        orderBy: [{ deliveryId: 'asc' }, { key: 'asc' }],
      });
      return readParquet(files.map((file) => context.stores.raw.locate(file.key)));
    },
  };
}

export type TestLake = Awaited<ReturnType<typeof createTestLake>>;

export function errorsOf(summary: RunSummary) {
  return summary.tables.flatMap((table) => table.errors);
}

export function warningsOf(summary: RunSummary) {
  return summary.tables.flatMap((table) => table.warnings);
}

export function rowsCopied(summary: RunSummary) {
  return summary.tables.reduce((sum, table) => sum + table.rows, 0);
}
