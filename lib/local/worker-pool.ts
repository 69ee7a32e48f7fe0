import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { LakeError } from '../errors.js';
import { packagePath } from '../package-root.js';
import type { WorkerResult } from '../run/worker.js';
import { toMillis } from '../schema/fields.js';
import type { LocalSettings } from './context.js';
import type { Workers } from './run.js';
import type { FromWorker, ToWorker } from './worker-messages.js';

const ATTEMPTS = 2;
/** Past `workerTime`, as a Lambda has. */
const OVERTIME_MILLIS = 300_000;
const LONGEST_TIMER = 2 ** 31 - 1;
/** In megabytes. V8 would collect garbage several times while it grows its heap to these sizes. */
export const WORKER_FLAGS = ['--min-semi-space-size=8', '--initial-old-space-size=128'];

function send(child: ChildProcess, message: ToWorker): void {
  // A child that cannot be reached has died, which its exit reports.
  child.send(message, () => undefined);
}

function runOn(
  child: ChildProcess,
  batchId: string,
  onProgress: (units: number) => void,
): Promise<WorkerResult | undefined> {
  return new Promise((resolve, reject) => {
    const onExit = (): void => resolve(undefined);
    const onMessage = (message: FromWorker): void => {
      if (message.kind === 'progress') return onProgress(message.units);

      child.off('message', onMessage).off('exit', onExit).off('error', reject);
      if (message.kind === 'result') resolve(message.result);
      else reject(new LakeError(message.message));
    };
    child.on('message', onMessage).once('exit', onExit).once('error', reject);
    send(child, { kind: 'batch', id: batchId });
  });
}

/** Worker processes, kept for the next batch. For a first load they start while the master plans. */
export class WorkerPool implements Workers {
  private readonly living = new Set<ChildProcess>();
  private readonly idle = new Set<ChildProcess>();
  private isClosed = false;

  constructor(
    private readonly settings: LocalSettings,
    workers: number,
  ) {
    // A worker that is still loading would not notice for a while that its parent has gone.
    process.once('exit', this.killAll);
    // A later run may find nothing new, and then they would only take its processor.
    if (existsSync(join(settings.dir, 'raw'))) return;
    while (this.idle.size < Math.min(workers, availableParallelism())) this.idle.add(this.start());
  }

  async run(
    batchId: string,
    onProgress: (units: number) => void,
  ): Promise<WorkerResult | undefined> {
    const millis = toMillis(this.settings.lake.extraction.workerTime) + OVERTIME_MILLIS;
    for (let attempt = 0; attempt < ATTEMPTS && !this.isClosed; attempt++) {
      const [child = this.start()] = this.idle;
      this.idle.delete(child);
      const timer = setTimeout(() => child.kill('SIGKILL'), Math.min(millis, LONGEST_TIMER));
      const result = await runOn(child, batchId, onProgress).finally(() => clearTimeout(timer));
      if (this.living.has(child)) this.idle.add(child);
      if (result) return result;
    }
    return undefined;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    const exits = [...this.living].map((child) => once(child, 'exit'));
    process.off('exit', this.killAll);
    this.killAll();
    await Promise.allSettled(exits);
  }

  private readonly killAll = (): void => {
    for (const child of this.living) child.kill('SIGKILL');
  };

  private start(): ChildProcess {
    // The launcher keeps compiled code under this word, and each kind of source runs other code.
    const kinds = new Set(Object.values(this.settings.lake.sources).map(({ kind }) => kind));
    const child = fork(packagePath('dist/bin/worker-process.js'), [[...kinds].join('+')], {
      execArgv: [...process.execArgv, ...WORKER_FLAGS],
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.living.add(child);
    const forget = (): void => {
      this.living.delete(child);
      this.idle.delete(child);
    };
    // One that fails to start never exits.
    child.once('exit', forget).on('error', forget);
    send(child, { kind: 'settings', settings: this.settings });
    return child;
  }
}
