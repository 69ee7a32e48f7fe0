// Runs a bundled program as a script, since Node 20 has no code cache for ES modules.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, parse } from 'node:path';
import { pathToFileURL } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { crc32 } from 'node:zlib';
import { cacheDir } from './cache-dir.js';
import { CodeCache } from './code-cache.js';
import { type Host, host } from '../launcher-host.js';

/** The function that a bundle's script evaluates to. */
type Bundle = (
  require: NodeJS.Require,
  importMeta: { url: string; dirname: string },
  host: Host,
) => Promise<void>;

/** Each command has its own, since a cache holds only the functions that were called. */
function cacheOf(file: string, digest: string): CodeCache | undefined {
  const command = process.argv.slice(2).find((word) => /^[a-z][a-z+-]{0,60}$/.test(word)) ?? '';
  const name = [parse(file).name, command, process.version, crc32(file)].join('-');
  try {
    return new CodeCache(join(cacheDir(), 'code', name), digest);
  } catch {
    return undefined;
  }
}

/** Node 20 optimises whatever runs a few hundred times, which in a short run never pays back. */
function optimiseOnlyHotCode(): void {
  if (process.versions.node.startsWith('20.')) setFlagsFromString('--interrupt-budget=400000');
}

export function launch(file: string, digest: string): Promise<void> {
  // First, since V8 refuses code that was compiled under other flags.
  optimiseOnlyHotCode();
  let cache = cacheOf(file, digest);
  const cachedData = cache?.read();
  const script = new Script(readFileSync(file, 'latin1'), { filename: file, cachedData });
  if (script.cachedDataRejected === false) cache = undefined;

  const keepCompiledCode = (): void => cache?.write(script.createCachedData());
  process.on('exit', (code) => code === 0 && keepCompiledCode());

  const importMeta = { url: pathToFileURL(file).href, dirname: dirname(file) };
  const bundle = script.runInThisContext() as Bundle;
  return bundle(createRequire(file), importMeta, { ...host, keepCompiledCode });
}
