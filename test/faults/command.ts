import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { packagePath } from '../../lib/package-root.js';
import { killControl } from './control.js';
import { hasExited, signalGroup } from './job.js';

const POLL_MILLIS = 20;

/** The pid of a worker among the command's children. */
async function workerOf(parent: number) {
  const ps = spawn('ps', ['-A', '-o', 'pid=,ppid=,args=']);
  const lines = (await ps.stdout.setEncoding('utf8').toArray()).join('').split('\n');
  const worker = lines
    .map((line) => line.trim().split(/\s+/))
    .find(([, ppid, ...args]) => Number(ppid) === parent && /worker-process/.test(args.join()));
  return worker && Number(worker[0]);
}

/** Starts the built `fleetlake run`, and calls `strike` after its first commit if it has work left. */
async function duringCopy({ root, settings, context: { control }, defer }, strike) {
  // Another fault may have crashed the database.
  const count = (rows) => rows.then(({ length }) => length).catch(() => -1);
  const deliveries = () => count(control.sql`SELECT FROM deliveries`);
  const commits = await deliveries();
  const args = [packagePath('dist/bin/fleetlake.js'), 'run', '--config', 'lake.json'];
  const command = spawn(process.execPath, [...args, '--dir', settings.dir], {
    cwd: root,
    env: { ...process.env, ...settings.environment },
    detached: true,
    stdio: 'ignore',
  });
  const exited = once(command, 'exit');
  defer(() => signalGroup(command, 'SIGKILL'));

  while (!hasExited(command) && (await deliveries()) === commits) {
    await sleep(POLL_MILLIS);
  }
  // It stands still while we look, so that what we see is what we strike.
  signalGroup(command, 'SIGSTOP');
  const struck =
    !hasExited(command) &&
    (await count(control.sql`SELECT FROM batches`)) > 0 &&
    (await strike(command));
  signalGroup(command, 'SIGCONT');
  await exited;
  return struck;
}

export function killCommand(world) {
  return duringCopy(world, (command) => {
    signalGroup(command, 'SIGKILL');
    return true;
  });
}

export function killWorkerOfCommand(world) {
  return duringCopy(world, async (command) => {
    const worker = await workerOf(command.pid);
    return worker !== undefined && process.kill(worker, 'SIGKILL');
  });
}

/** The command must end by itself. */
export function crashControlOfCommand(world) {
  return duringCopy(world, (command) =>
    world.sources.inTurn(() => killControl(world, () => signalGroup(command, 'SIGCONT'))),
  );
}
