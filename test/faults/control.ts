import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Moment } from './job.js';

const POLL_MILLIS = 100;

function postmaster({ root }) {
  try {
    return Number.parseInt(readFileSync(join(root, 'control/pgdata/postmaster.pid'), 'utf8'), 10);
  } catch {
    return undefined;
  }
}

/** Its daemon starts it again. */
export async function killControl(world, meanwhile: () => void) {
  const killed = postmaster(world);
  process.kill(killed, 'SIGKILL');
  meanwhile();
  const isBack = () =>
    world.context.control.sql`SELECT FROM runs`.then(
      () => true,
      () => false,
    );
  while (postmaster(world) === killed || !(await isBack())) await sleep(POLL_MILLIS);
  return true;
}

export function crashControl({ resume }: Moment, world) {
  return world.sources.inTurn(() => killControl(world, resume));
}

export async function fillControlDisk({ job, resume }: Moment, { controlDisk, stage }) {
  let struck = false;
  const onEnded = async (ended) => {
    struck ||= /control database's disk is full/.test(JSON.stringify(await ended.ending));
    if (struck) controlDisk.free();
  };
  stage.on('ended', onEnded);
  controlDisk.fill();
  resume();
  await onEnded(job);
  stage.off('ended', onEnded);
  controlDisk.free();
  return struck;
}
