import { mkdir, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { runOnTrino } from '../../engines/trino/client.js';
import type { TrinoCatalogs } from '../../engines/trino/trino-engine.js';
import { cacheDir } from '../cache-dir.js';
import { condaForge } from './conda-forge.js';
import { installFirst } from './origins.js';
import { HOST, launchServer, type LocalServer } from './server.js';
import { supervise } from './supervise.js';

/** It has the release of Iceberg that Athena has. */
const VERSION = '434';
/** A connector that makes its rows up, so that there is always a table to scan. */
const PROBE = 'tpch';
const JAVA_OPTIONS = [
  '-Xmx2g',
  '-XX:+UseG1GC',
  // Its loads are small, so the optimizing compiler would only cost time.
  '-XX:TieredStopAtLevel=1',
  '-Djdk.attach.allowAttachSelf=true',
  '-Duser.timezone=UTC',
  '-Dfile.encoding=UTF-8',
  '-Dconfig=etc/config.properties',
];

function writeProperties(path: string, properties: Record<string, string>): Promise<void> {
  const lines = Object.entries(properties).map(([name, value]) => `${name}=${value}\n`);
  return writeFile(path, lines.join(''));
}

function settingsAt(port: number): Record<string, string> {
  return {
    'node.environment': 'fleetlake',
    'node.bind-ip': HOST,
    'node.internal-address': HOST,
    'http-server.http.port': String(port),
    'http-server.log.enabled': 'false',
    'discovery.uri': `http://${HOST}:${port}`,
    'plugin.dir': 'plugin',
    'web-ui.enabled': 'false',
    'query.max-history': '10',
    'query.min-expire-age': '30s',
  };
}

/** For up to five seconds after its start, it has no node that knows its catalogs. */
async function scansCatalogs(url: string): Promise<boolean> {
  const sql = 'SELECT name FROM tiny.region LIMIT 1';
  const result = await runOnTrino(url, PROBE, sql).catch(() => undefined);
  return result?.rows.length === 1;
}

/** Keeps its settings and its log in `folder`. The first call installs it, with a Java of its own. */
export async function startTrino(
  folder: string,
  catalogs: TrinoCatalogs,
  onInstall?: (subject: string) => void,
): Promise<LocalServer> {
  const bin = await installFirst([condaForge(cacheDir(), 'trino-server', VERSION)], {
    server: 'Trino',
    remedy: 'Put micromamba on the PATH, or use --engine spark.',
    onInstall: () => onInstall?.('Trino'),
  });
  const home = join(bin, '../env/opt/trino-server');
  await mkdir(join(folder, 'etc/catalog'), { recursive: true });
  await mkdir(join(folder, 'plugin'));
  for (const name of ['hive', 'iceberg', PROBE]) {
    await symlink(join(home, 'plugin', name), join(folder, 'plugin', name));
  }
  const all = { ...catalogs, [PROBE]: { 'connector.name': PROBE } };
  for (const [name, properties] of Object.entries(all)) {
    await writeProperties(join(folder, 'etc/catalog', `${name}.properties`), properties);
  }

  const java = [join(bin, 'java'), ...JAVA_OPTIONS, '-cp', join(home, 'lib/*')];
  const server = await launchServer({
    name: 'Trino',
    port: undefined,
    async start(port) {
      await writeProperties(join(folder, 'etc/config.properties'), settingsAt(port));
      return supervise({
        command: [...java, 'io.trino.server.TrinoServer'],
        cwd: folder,
        env: { ...process.env, LC_ALL: 'C.UTF-8', AWS_EC2_METADATA_DISABLED: 'true' },
        logFile: join(folder, 'trino.log'),
        stopSignal: 'TERM',
      });
    },
    async isReady(trino, port) {
      await sleep(250);
      return trino.output().includes('SERVER STARTED') && scansCatalogs(`http://${HOST}:${port}`);
    },
    explain: (output) => output.slice(-2000),
  });
  // It holds nothing that a clean stop would save.
  return { ...server, url: `http://${HOST}:${server.port}`, stop: () => server.kill() };
}
