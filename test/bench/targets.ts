import { figureOf, type Measurement, type Results, type Sample } from './results.js';

export interface Target {
  measure: string;
  goal: string;
  /** NaN when something that it needs was not measured. */
  value: number;
  unit: string;
  isMet: boolean;
}

export const FIRST_LOADS = ['events', 'wide', 'buckets', 'postgres'];
/** How far two figures may differ and still count as the same. */
const SAME = 1.25;
const PEERS = {
  events: ['pymongoarrow', 'dlt', 'rivet'],
  wide: ['pymongoarrow', 'dlt', 'rivet'],
  postgres: ['ConnectorX', 'dlt', 'rivet'],
};

function atLeast(measure: string, value: number, bound: number, unit = '×'): Target {
  return { measure, goal: `at least ${bound}${unit}`, value, unit, isMet: value >= bound };
}

function under(measure: string, value: number, bound: number, unit = '×'): Target {
  return { measure, goal: `under ${bound}${unit}`, value, unit, isMet: value < bound };
}

export function targetsOf({ measurements }: Results): Target[] {
  const find = (workload: string, contender: string): Measurement | undefined =>
    measurements.find((one) => one.workload === workload && one.contender === contender);
  const of = (workload: string, key: keyof Sample, contender = 'fleetlake'): number =>
    figureOf(find(workload, contender), key);
  const gain = (workload: string, key: keyof Sample, contender = 'reference'): number =>
    of(workload, key, contender) / of(workload, key);
  const perCpu = (workload: string): number =>
    of(workload, 'clientCpu', 'reference') / of(workload, 'workerCpu');
  const workloads = new Set(measurements.map(({ workload }) => workload));
  const peaks = FIRST_LOADS.filter((name) => workloads.has(name)).map((name) =>
    of(name, 'megabytes'),
  );
  const againstPeers = (workload: string, peers: string[]): Target => {
    const entered = peers.filter((peer) => find(workload, peer) !== undefined);
    const isPartial = entered.length > 0 && entered.length < peers.length;
    const gains = (isPartial ? entered : peers).map((peer) => gain(workload, 'wall', peer));
    const among = isPartial ? `, among ${entered.join(' and ')}` : '';
    const measure = `${workload}: the fastest peer's wall time over ours${among}`;
    return atLeast(measure, Math.min(...gains), 1.5);
  };
  const unregistered = of('nothing-new', 'wall', 'fleetlake without a registry');

  return [
    atLeast('Events per worker CPU-second, against the reference', perCpu('events'), 10),
    atLeast('Wide documents per worker CPU-second, against the reference', perCpu('wide'), 10),
    atLeast("Buckets: the reference's wall time over ours", gain('buckets', 'wall'), 20),
    atLeast("Buckets: the reference's database CPU over ours", gain('buckets', 'databaseCpu'), 20),
    ...Object.entries(PEERS).flatMap(([workload, peers]) => [
      againstPeers(workload, peers),
      under(`${workload}: our wall time over the limit`, 1 / gain(workload, 'wall', 'limit'), 2),
    ]),
    under(
      "A worker's peak memory, in the first loads above",
      peaks.length > 0 ? Math.max(...peaks) : NaN,
      512,
      ' MB',
    ),
    under(
      'Peak memory at ten times the events',
      of('events', 'megabytes') / of('events-tenth', 'megabytes'),
      SAME,
    ),
    atLeast("Daily increment: the reference's files over ours", gain('increment', 'files'), 100),
    atLeast("Daily increment: the reference's queries over ours", gain('increment', 'queries'), 10),
    under('A run with nothing new', of('nothing-new', 'wall'), 0.8, ' s'),
    under('A run with nothing new, without a registry', unregistered, 3, ' s'),
    under(
      'A worker, from its start to its first query',
      of('worker-start', 'wall') * 1000,
      200,
      ' ms',
    ),
    atLeast(
      "Many tables: the baseline's CPU over ours",
      gain('many-tables', 'clientCpu', 'baseline'),
      4,
    ),
    atLeast(
      "Small files: the baseline's CPU over ours",
      gain('small-files', 'clientCpu', 'baseline'),
      4,
    ),
    under("A CSV file: our wall time over DuckDB's", 1 / gain('csv', 'wall', 'DuckDB'), 3),
    under(
      'Curating the same increment into ten times the table',
      of('curating', 'curating') / of('curating-tenth', 'curating'),
      2,
    ),
  ];
}
