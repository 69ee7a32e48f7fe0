// The entry point of a local worker: it runs the batches that its parent sends, one at a time.
import { messageOf } from '../errors.js';
import { host } from '../launcher-host.js';
import { runWorker, warmUp } from '../run/worker.js';
import type { LakeContext } from '../runtime/context.js';
import { collectGarbageEarly } from '../runtime/garbage.js';
import { localContext } from './context.js';
import type { FromWorker, ToWorker } from './worker-messages.js';

let context: LakeContext | undefined;
let batchesDone = 0;

function send(message: FromWorker): void {
  if (process.connected) process.send?.(message);
}

function onProgress(units: number): void {
  send({ kind: 'progress', units });
}

collectGarbageEarly();

process.on('message', (message: ToWorker) => {
  if (message.kind === 'settings') {
    context = localContext(message.settings);
    void warmUp(context);
  } else if (context) {
    runWorker(context, message.id, { onProgress }).then(
      (result) => {
        // The first batch may only have cut the work into others.
        if (++batchesDone <= 2) host.keepCompiledCode();
        send({ kind: 'result', result });
      },
      (error: unknown) => send({ kind: 'failure', message: messageOf(error) }),
    );
  }
});

// Node would print a stack trace, and a driver's error may hold a URL.
process.on('uncaughtException', (error) => {
  process.stderr.write(`A worker crashed: ${messageOf(error)}\n`);
  process.exit(1);
});

// Stopping at any moment is safe, so a worker simply goes when its parent does.
process.on('disconnect', () => process.exit());
