// Bundles programs into a folder of dist/: node dist/scripts/bundle.js <folder> <program>...
// Each gets a launcher and one script, whose modules start when they are first imported.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { parse, resolve } from 'node:path';
import { build, type Metafile, type Plugin } from 'esbuild';
import { packagePath } from '../lib/package-root.js';
import { bundleForNode } from './node-bundle.js';
import { writeNotices } from './notices.js';

/** These bring programs for the user's platform, so npm has to install them. */
const NATIVE_PACKAGES = ['@duckdb/node-bindings', 'esbuild'];

/** A script cannot import. It requires what is outside it, and asks its launcher for the rest. */
const withoutImports: Plugin = {
  name: 'without-imports',
  setup(bundler) {
    bundler.onResolve({ filter: /^[^.]/ }, ({ path, kind }) => {
      const isOutside = isBuiltin(path) || NATIVE_PACKAGES.includes(path);
      return isOutside && kind !== 'require-call' ? { path, namespace: 'outside' } : undefined;
    });
    bundler.onLoad({ filter: /./, namespace: 'outside' }, ({ path }) => ({
      contents: `module.exports = require(${JSON.stringify(path)});`,
    }));
    bundler.onLoad({ filter: /lib\/launcher-host\.ts$/ }, () => ({
      contents: 'export const host = launcherHost;',
    }));
  },
};

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

const [folder = 'bin', ...programs] = process.argv.slice(2);
// `packagePath` expects every file to lie one folder below dist/.
const outdir = packagePath('dist', `${folder}-bundle`);
rmSync(outdir, { recursive: true, force: true });
mkdirSync(outdir);

async function writeScript(program: string, outfile: string): Promise<Metafile> {
  const metafile = await bundleForNode({
    stdin: {
      contents: `await import(${JSON.stringify(resolve(program))});`,
      resolveDir: packagePath(),
    },
    outfile,
    splitting: false,
    external: NATIVE_PACKAGES,
    plugins: [withoutImports],
    minifyWhitespace: true,
    // It inlines constants, which a bundle otherwise turns into variables.
    minifySyntax: true,
    legalComments: 'none',
    define: { 'import.meta': 'importMeta', __dirname: 'importMeta.dirname' },
    banner: { js: "(async (require, importMeta, launcherHost) => { 'use strict';" },
    footer: { js: '})' },
  });
  // V8 takes ASCII as it is, and esbuild leaves other characters in regular expressions.
  writeFileSync(outfile, readFileSync(outfile, 'utf8').replace(/[\u0080-\uffff]/g, escaped));
  return metafile;
}

async function writeLauncher(name: string, script: string): Promise<void> {
  const digest = createHash('sha256').update(readFileSync(script)).digest('hex');
  const file = `import.meta.dirname + '/../${folder}-bundle/${name}.cjs'`;
  await build({
    stdin: {
      contents: `import { launch } from './lib/local/launch.ts';
        await launch(${file}, '${digest}');`,
      resolveDir: packagePath(),
    },
    outfile: packagePath('dist', folder, `${name}.js`),
    banner: { js: '#!/usr/bin/env node' },
    bundle: true,
    format: 'esm',
    platform: 'node',
    logLevel: 'error',
  });
}

const inputs: Metafile['inputs'] = {};
for (const program of programs) {
  const { name } = parse(program);
  const script = `${outdir}/${name}.cjs`;
  Object.assign(inputs, (await writeScript(program, script)).inputs);
  await writeLauncher(name, script);
}
writeNotices(outdir, { inputs, outputs: {} });
