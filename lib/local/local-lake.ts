import { resolve } from 'node:path';
import type { LocalEngineName } from '../config/model-sql.js';
import { isMigrated, migrate } from '../control/migrate.js';
import { readerOf } from '../engines/reader.js';
import type { RunSummary } from '../operations/status/run-summary.js';
import type { LakeContext } from '../runtime/context.js';
import { closeContext, localContext, type LocalSettings } from './context.js';
import { openControlServer } from './control-server.js';
import { openEngine } from './engine.js';
import { type RunOptions, runSteps } from './run.js';
import { WorkerPool } from './worker-pool.js';

export interface LocalLake {
  settings: LocalSettings;
  context: LakeContext;
}

export interface OpenLake extends LocalLake {
  close(): Promise<void>;
}

type LakeToOpen = Omit<LocalSettings, 'connection'>;

/** The lake's control database runs until this is closed. */
export async function openLocalLake({ lake, dir, environment }: LakeToOpen): Promise<OpenLake> {
  const server = await openControlServer(resolve(dir));
  const settings = { lake, dir: resolve(dir), connection: server.connection, environment };
  const context = localContext(settings);
  const close = async (): Promise<void> => {
    await closeContext(context);
    await server.close();
  };
  try {
    if (!(await isMigrated(context.control))) await migrate(server.connection);
  } catch (error) {
    await close();
    throw error;
  }
  return { settings, context, close };
}

export async function withLocalLake<Result>(
  given: LakeToOpen,
  use: (local: LocalLake) => Promise<Result>,
): Promise<Result> {
  const local = await openLocalLake(given);
  try {
    return await use(local);
  } finally {
    await local.close();
  }
}

export interface LocalRunOptions extends Pick<RunOptions, 'only' | 'task' | 'onEvent'> {
  engine?: LocalEngineName;
}

/** Brings a local lake up to date, with workers in their own processes. */
export async function runLocalLake(
  { settings, context }: LocalLake,
  options: LocalRunOptions = {},
): Promise<RunSummary> {
  const engine = openEngine(settings.dir, options.engine);
  const workers = new WorkerPool(settings, context.workers);
  try {
    return await runSteps(
      { ...context, reader: readerOf(engine) },
      { ...options, workers, engine },
    );
  } finally {
    await workers.close();
    await engine.close();
  }
}
