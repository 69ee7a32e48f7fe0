import { CONNECTORS } from '../connectors/kinds.js';

/**
 * Megabytes of source that a worker turns into committed raw Parquet
 * in one second of CPU. They are the rates in docs/performance.md.
 */
export const MEASURED = {
  date: '2027-01-02',
  machine: 'a shared two-core x86-64 machine',
  megabytesPerCpuSecond: Object.fromEntries(
    CONNECTORS.flatMap(({ cost }) => Object.entries(cost.measuredRates)),
  ),
};

/**
 * What a load took on Trino, from docs/experiments.md. `scans` is the bytes that it
 * read for each byte of its raw files, or of a model's inputs.
 */
export const ON_TRINO = {
  appended: { queries: 3, scans: 2 },
  // Four of its queries read the raw files. `monthScans` is for the month that it falls in.
  merged: { queries: 5, scans: 4, monthScans: 1.6 },
  whole: { queries: 3, scans: 4.7 },
  incrementalModel: { queries: 3, scans: 3 },
  // What it reads depends on its SQL, so that is among the assumptions.
  model: { queries: 2 },
};
