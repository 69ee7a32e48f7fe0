// Measures whole processes from outside, through Linux's /proc.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';

const TICKS_PER_SECOND = 100;
const POLL_MILLIS = 50;

/** A process may end at any moment. */
function orNothing<Value>(read: () => Value[]): Value[] {
  try {
    return read();
  } catch {
    return [];
  }
}

const wordsOf = (path: string): string[] => readFileSync(path, 'utf8').split(/\s+/).filter(Boolean);

function treeOf(pid: number): number[] {
  const children = orNothing(() => readdirSync(`/proc/${pid}/task`)).flatMap((task) =>
    orNothing(() => wordsOf(`/proc/${pid}/task/${task}/children`)),
  );
  return [pid, ...children.map(Number).flatMap(treeOf)];
}

/** In seconds: user and system time of a process, then of the children that it waited for. */
function timesIn(stat: string): number[] {
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fields.slice(11, 15).map((ticks) => Number(ticks) / TICKS_PER_SECOND);
}

function timesOf(pid: number): number[] {
  return orNothing(() => timesIn(readFileSync(`/proc/${pid}/stat`, 'utf8')));
}

export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
export const cpuOfTree = (pid: number): number => sum(treeOf(pid).flatMap(timesOf));
export const cpuOfEndedChildren = (): number => sum(timesOf(process.pid).slice(2));

function peakMegabytes(pid: number): number[] {
  const words = orNothing(() => wordsOf(`/proc/${pid}/status`));
  const at = words.indexOf('VmHWM:');
  return at < 0 ? [] : [Number(words[at + 1]) / 1024];
}

export interface Metered {
  wall: number;
  cpu: number;
  /** Of the largest process. */
  megabytes: number;
  /** What each command printed. */
  outputs: string[];
}

const ENVIRONMENT = {
  TZ: 'UTC',
  RUNTIME__DLTHUB_TELEMETRY: 'false',
  AWS_EC2_METADATA_DISABLED: 'true',
};

// A shell of its own keeps a command's time apart from that of the benchmark's other children.
const TIMED = '"$@" 3>&-; code=$?; cat /proc/$$/stat >&3; exit $code';

async function endOf(child: ChildProcess) {
  const streams = child.stdio.slice(1) as Readable[];
  const [[output = '', errors = '', stat = ''], [code]] = await Promise.all([
    Promise.all(streams.map((stream) => text(stream))),
    once(child, 'close'),
  ]);
  return { output, errors, code, cpu: sum(timesIn(stat).slice(2)) };
}

/** Runs the commands side by side, and throws unless all succeed. */
export async function meter(commands: string[][], cwd: string, env = {}): Promise<Metered> {
  const started = performance.now();
  const children = commands.map((command) =>
    spawn('/bin/sh', ['-c', TIMED, 'bench', ...command], {
      cwd,
      env: { ...process.env, ...ENVIRONMENT, ...env },
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    }),
  );

  let megabytes = 0;
  const poll = setInterval(() => {
    const pids = children.flatMap(({ pid }) => treeOf(Number(pid)));
    megabytes = Math.max(megabytes, ...pids.flatMap(peakMegabytes));
  }, POLL_MILLIS);
  const ends = await Promise.all(children.map(endOf)).finally(() => clearInterval(poll));
  const wall = (performance.now() - started) / 1000;

  const failed = ends.find(({ code }) => code !== 0);
  if (failed) throw new Error(`It failed: ${(failed.output + failed.errors).slice(-1500)}`);
  const outputs = ends.map(({ output }) => output);
  return { wall, cpu: sum(ends.map(({ cpu }) => cpu)), megabytes, outputs };
}
