// A month's loads with `engine: 'auto'`.
import type { Stage } from '../aws/stage/stage.js';
import { rulesOf } from '../config/rules.js';
import { MOST_QUERIES_AT_ONCE } from '../engines/athena/layer-run.js';
import { MOST_RAW_BYTES } from '../plan/athena/choice.js';
import { modelNeedsSpark } from '../plan/athena/eligibility.js';
import type { Layer } from '../plan/plan.js';
import type { Assumptions } from './assumptions.js';
import { type Quantity, sum } from './bill.js';
import { ON_TRINO } from './rates.js';
import { modelInputBytes, type SizedTable, type Work } from './work.js';

const TERABYTE = 2 ** 40;
const LEAST_BILLED_BYTES = 10 * 2 ** 20;
// As lib/aws/lambda/steps/athena.ts and its states have them.
const WAIT = { seconds: 2, states: 3, gbSeconds: 0.5, puts: 2 };

/** So many queries, each of which scans so many bytes. */
type Queries = [count: number, bytes: number];

/** The layers whose loads are Athena's. One table or model that needs Spark keeps its layer on Glue. */
export function layersOnAthena({ engine, lake }: Stage, tables: SizedTable[], work: Work): Layer[] {
  if (engine !== 'auto' || work.runs === 0 || work.rawBytes / work.runs > MOST_RAW_BYTES) return [];

  const shapes = tables.map(({ id }) => ({ id, columns: [], key: ['id'] }));
  const curated = rulesOf(lake, shapes).size === 0 && lake.rawWriter !== 'parquetjs-lite';
  const analytics = lake.models.every((model) => modelNeedsSpark(model) === undefined);
  return [...(curated ? ['curated' as const] : []), ...(analytics ? ['analytics' as const] : [])];
}

/** One query does the reading, and each of the others is billed the minimum. */
function loadOf(loads: number, queries: number, bytes: number): Queries[] {
  return [
    [loads, bytes],
    [loads * (queries - 1), 0],
  ];
}

function tableQueries(table: SizedTable, runs: number, assumed: Assumptions): Queries[] {
  const stored = table.bytes / assumed.compression;
  const added = table.monthlyBytes / assumed.compression;
  if (table.isReadWhole) {
    const { queries, scans } = ON_TRINO.whole;
    return loadOf(runs * assumed.changedShare, queries, scans * stored);
  }
  const { queries, scans } = ON_TRINO[table.isMerged ? 'merged' : 'appended'];
  // The month is half full on average.
  const ofMonth = table.isMerged ? (ON_TRINO.merged.monthScans * added) / 2 : 0;
  return loadOf(runs, queries, scans * (added / runs) + ofMonth);
}

export function athenaUsage(
  stage: Stage,
  tables: SizedTable[],
  work: Work,
  assumed: Assumptions,
): Quantity[] {
  const { runs } = work;
  const inputBytes = modelInputBytes(stage, tables);
  const modelQueries = stage.lake.models.map(({ id, incremental }) => {
    const { queries, scans } = incremental
      ? ON_TRINO.incrementalModel
      : { ...ON_TRINO.model, scans: assumed.modelScans };
    return loadOf(runs, queries, (scans * (inputBytes.get(id) ?? 0)) / assumed.compression);
  });
  const tasks = {
    curated: tables.map((table) => tableQueries(table, runs, assumed)),
    analytics: modelQueries,
  };

  return layersOnAthena(stage, tables, work).flatMap((layer): Quantity[] => {
    const all = tasks[layer].flat();
    const billed = sum(all.map(([count, bytes]) => count * Math.max(bytes, LEAST_BILLED_BYTES)));
    // Models wait for each other. A table's raw files are declared by one query more, which is free.
    const [atOnce, free] =
      layer === 'curated'
        ? [Math.min(MOST_QUERIES_AT_ONCE, tables.length), work.tableWrites]
        : [1, 0];
    const turns = (sum(all.map(([count]) => count)) + free) / Math.max(1, atOnce);
    const waits = turns * Math.ceil(assumed.athenaQuerySeconds / WAIT.seconds);
    const what = `${layer} loads on Athena`;
    return [
      { what, price: 'athenaTerabyte', quantity: billed / TERABYTE },
      { what, price: 'stateTransition', quantity: waits * WAIT.states },
      { what, price: 'lambdaGbSecond', quantity: waits * WAIT.gbSeconds },
      { what, price: 's3Put', quantity: waits * WAIT.puts },
    ];
  });
}
