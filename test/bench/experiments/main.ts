import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { writeSection } from '../docs-section.js';
import { upTo } from '../options.js';
import { compareMerges } from './merges.js';
import { followModelLoads } from './model-loads.js';
import { comparePartitionings } from './partitions.js';
import { compareQueries } from './queries.js';
import { followSmallLoads } from './small-loads.js';

const EXPERIMENTS = {
  partitions: comparePartitionings,
  merges: compareMerges,
  queries: compareQueries,
  loads: followSmallLoads,
  models: followModelLoads,
};

const { only, scale, publish } = new Command('npm run experiments --')
  .addOption(new Option('--only <name>', 'one experiment').choices(Object.keys(EXPERIMENTS)))
  .option('--scale <factor>', 'multiplies the data', upTo(1000), 1)
  .option('--publish', 'writes the figures to docs/experiments.md')
  .parse()
  .opts<{ only?: string; scale: number; publish?: boolean }>();

for (const [name, experiment] of Object.entries(EXPERIMENTS)) {
  if (only !== undefined && only !== name) continue;

  const folder = mkdtempSync(join(tmpdir(), 'fleetlake-experiment-'));
  const result = await experiment(folder, scale).finally(() => rmSync(folder, { recursive: true }));
  const date = new Date().toISOString().slice(0, 10);
  const machine = `${cpus().length} cores of ${cpus()[0]?.model}`;
  const figures = `Measured on ${date} at scale ${scale}, on ${machine}. ${result}`;
  console.log(figures);
  if (publish) writeSection('experiments.md', name, [figures]);
}
