import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../../lib/errors.js';
import { cacheDir } from '../../lib/local/cache-dir.js';
import { casesAt } from './cases.js';
import { type Options, readOptions } from './options.js';
import { installPeers } from './peers.js';
import { publish, tablesOf } from './report.js';
import { type Measurement, type Results, type Sample, scaledUp } from './results.js';
import { seed } from './seed.js';
import { Servers } from './servers.js';
import { type Case, emptyFolder } from './trial.js';
import type { Truth } from './truth.js';
import { END } from './workloads.js';

/** Raise it when a workload's data changes, so that it is seeded again. */
const DATA_VERSION = 1;

interface Entrant {
  entry: Case;
  truth: Truth;
  measurement: Measurement;
}

function chosenCases({ scale, baseline, workloads, contenders }: Options): Case[] {
  const cases = casesAt(scale, baseline);
  const known = new Set(cases.flatMap(({ title, contender }) => [title, contender]));
  const unknown = [...(workloads ?? []), ...(contenders ?? [])].find((name) => !known.has(name));
  if (unknown) throw new Error(`There is no "${unknown}". Choose from: ${[...known].join(', ')}.`);
  return cases.filter(
    ({ title, contender }) =>
      (workloads?.includes(title) ?? true) && (contenders?.includes(contender) ?? true),
  );
}

async function enter(servers: Servers, cases: Case[], options: Options): Promise<Entrant[]> {
  const truths = new Map<string, Truth>();
  const entrants: Entrant[] = [];
  for (const entry of cases) {
    const { workload, title, contender, takesShare } = entry;
    const truth = truths.get(workload.name) ?? (await seed(servers, workload));
    truths.set(workload.name, truth);
    const devices = Math.ceil(workload.devices * (takesShare ? options.share : 1));
    const share = devices / workload.devices;
    const sourceBytes = await servers.sizeOf(workload);
    entrants.push({
      entry,
      truth,
      measurement: { workload: title, contender, share, sourceBytes, samples: [] },
    });
  }
  return entrants;
}

async function sampleOf(servers: Servers, entrant: Entrant, workers: number): Promise<Sample> {
  const { entry, truth, measurement } = entrant;
  const { workload, cache = 'large' } = entry;
  if (['documents', 'buckets'].includes(workload.kind)) await servers.setMarks(workload, END);
  await servers.prepare(workload, cache);

  const runOn = (share: number): Promise<Sample> => {
    const folder = emptyFolder(join(servers.folder, 'output'));
    const devices = Math.round(workload.devices * share);
    return entry.run({ servers, workload, truth, folder, workers, devices });
  };
  const sample = await runOn(measurement.share);
  return measurement.share < 1 ? scaledUp(sample, await runOn(0), measurement.share) : sample;
}

async function machineOf(servers: Servers): Promise<string> {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GB`;
  const processor = `${cpus().length} cores of ${cpus()[0]?.model}`;
  return `${processor}, ${memory}, Node ${process.versions.node}, ${await servers.versions()}`;
}

/** Contenders take turns, so that a change in the machine's speed falls on all of them. */
async function measure(servers: Servers, entrants: Entrant[], options: Options): Promise<Results> {
  const { repetitions, slowRepetitions = repetitions, minutes = Infinity } = options;
  const deadline = Date.now() + minutes * 60_000;
  const results: Results = {
    version: 1,
    date: new Date().toISOString().slice(0, 10),
    machine: await machineOf(servers),
    options: process.argv.slice(2).join(' '),
    scale: options.scale,
    measurements: entrants.map(({ measurement }) => measurement),
  };

  for (let turn = 0; turn < Math.max(repetitions, slowRepetitions); turn++) {
    for (const entrant of entrants) {
      const { entry, measurement } = entrant;
      const isDone = turn >= (entry.isSlow ? slowRepetitions : repetitions);
      if (isDone || measurement.error || (turn > 0 && Date.now() > deadline)) continue;
      try {
        measurement.samples.push(await sampleOf(servers, entrant, options.workers));
      } catch (error) {
        measurement.error = messageOf(error);
      }
      const outcome = measurement.error ?? `${measurement.samples.at(-1)?.wall.toFixed(1)} s`;
      console.error(`${entry.title}, ${entry.contender}: ${outcome}`);
      writeFileSync(options.out, `${JSON.stringify(results, null, 2)}\n`);
    }
  }
  return results;
}

async function run(options: Options): Promise<Results | undefined> {
  if (options.from) return JSON.parse(readFileSync(options.from, 'utf8'));
  if (process.platform !== 'linux') throw new Error('The benchmark reads /proc. Run it on Linux.');

  const cases = chosenCases(options);
  if (options.prepare) await installPeers();
  const servers = await Servers.start(join(cacheDir(), `bench-${DATA_VERSION}-x${options.scale}`));
  try {
    const entrants = await enter(servers, cases, options);
    return options.prepare ? undefined : await measure(servers, entrants, options);
  } finally {
    await servers.stop();
    rmSync(join(servers.folder, 'output'), { recursive: true, force: true });
  }
}

// Node reads such certificates at every start, and nothing here uses TLS.
delete process.env.NODE_EXTRA_CA_CERTS;

try {
  const options = readOptions();
  const results = await run(options);
  if (results) console.log(tablesOf(results));
  if (results && options.publish) publish(results);
  if (results?.measurements.some(({ error }) => error)) process.exitCode = 1;
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
