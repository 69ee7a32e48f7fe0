import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ControlConnection } from '../control/pool.js';
import { codeOf, hideSecret, LakeError, messageOf } from '../errors.js';
import { packagePath } from '../package-root.js';
import { findDaemon, type Greeting } from './servers/daemon-sockets.js';

export interface ControlServer {
  connection: ControlConnection;
  /** For the server's last user, this returns once the server is gone. */
  close(): Promise<void>;
}

const DAEMON = packagePath('dist/lib/local/servers/daemon.js');
/** Time enough to recover from a crash. */
const GREETING_MILLIS = 300_000;
const LEAVING_MILLIS = 60_000;
const ATTEMPTS = 20;
const BACK_OFF_MILLIS = 40;

async function startDaemon(folder: string): Promise<Socket> {
  const daemon = spawn(process.execPath, [DAEMON], {
    cwd: folder,
    // Options such as --inspect and extra certificates are for the command, and slow the start.
    env: { ...process.env, NODE_OPTIONS: undefined, NODE_EXTRA_CA_CERTS: undefined },
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
  });
  await once(daemon, 'spawn');
  daemon.unref();
  // Node makes a socket for each pipe.
  return daemon.stdio[3] as Socket;
}

/** Gives nothing if the daemon left first: it was stopping, or it gave way to another. */
function greetingOf(daemon: Socket): Promise<Greeting | undefined> {
  return new Promise((settle) => {
    if (daemon.destroyed) settle(undefined);

    daemon.setTimeout(GREETING_MILLIS, () => settle({ error: 'Its server does not answer.' }));
    let text = '';
    daemon.setEncoding('utf8').on('data', (chunk: string) => {
      text += chunk;
      if (text.endsWith('\n')) settle(JSON.parse(text) as Greeting);
    });
    daemon.on('error', () => settle(undefined)).on('close', () => settle(undefined));
  });
}

async function leave(daemon: Socket): Promise<void> {
  if (daemon.destroyed) return;
  daemon.setTimeout(LEAVING_MILLIS, () => daemon.destroy());
  await new Promise((closed) => daemon.ref().end().on('close', closed));
}

async function join(folder: string): Promise<ControlServer | undefined> {
  const daemon = (await findDaemon(folder)) ?? (await startDaemon(folder));
  const greeting = await greetingOf(daemon);
  if (greeting === undefined) return undefined;
  if ('error' in greeting) {
    await leave(daemon);
    throw new LakeError(greeting.error);
  }

  daemon.setTimeout(0).unref();
  hideSecret(new URL(greeting.url).password);
  return {
    connection: { connectionString: greeting.url, schema: 'fleetlake', isDirect: true },
    close: () => leave(daemon),
  };
}

const folderOf = (lakeDir: string): string => resolve(lakeDir, 'control');

/** Whether any process has the lake's control database open. */
export async function isControlServerOpen(lakeDir: string): Promise<boolean> {
  const folder = folderOf(lakeDir);
  const daemon = existsSync(folder) ? await findDaemon(folder) : undefined;
  daemon?.destroy();
  return daemon !== undefined;
}

/**
 * Opens the PostgreSQL server in a local lake's `control` folder, creating it on first use. All
 * processes that have the lake open share it. It does not apply the migrations.
 */
export async function openControlServer(lakeDir: string): Promise<ControlServer> {
  const folder = folderOf(lakeDir);
  try {
    await mkdir(folder, { recursive: true });
    for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
      const server = await join(folder);
      if (server !== undefined) return server;
      await sleep(Math.random() * BACK_OFF_MILLIS * attempt);
    }
    throw new LakeError(`${DAEMON} keeps ending. Run the command again, or reinstall fleetlake.`);
  } catch (error) {
    const remedy = codeOf(error) === 'EACCES' ? ". Run the command as the lake's owner." : '';
    throw new LakeError(
      `Cannot open the control database in ${folder}. ${messageOf(error)}${remedy}`,
      { cause: error },
    );
  }
}
