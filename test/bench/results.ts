export interface Sample {
  /** Seconds, as are all times here. */
  wall: number;
  clientCpu: number;
  databaseCpu: number;
  /** The peak of the largest process. */
  megabytes: number;
  files: number;
  queries: number;
  /** The part of `clientCpu` that is not the master's. */
  workerCpu?: number;
  curating?: number;
}

export interface Measurement {
  workload: string;
  contender: string;
  /** Below 1 it ran on that share of the devices, and its samples are scaled up. */
  share: number;
  /** The workload's uncompressed size in its source. */
  sourceBytes: number;
  samples: Sample[];
  /** Why it does not count. */
  error?: string;
}

export interface Results {
  version: 1;
  date: string;
  machine: string;
  options: string;
  scale: number;
  measurements: Measurement[];
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

/** NaN for what was not measured, or gave a wrong output even once. */
export function figureOf(measurement: Measurement | undefined, key: keyof Sample): number {
  if (measurement === undefined || measurement.error !== undefined) return NaN;
  return median(measurement.samples.map((sample) => sample[key] ?? NaN));
}

/** What all devices would take. `idle` is a run on none, so that start-up counts once. */
export function scaledUp(sample: Sample, idle: Sample, share: number): Sample {
  const scaled = { ...sample };
  for (const key of ['wall', 'clientCpu', 'databaseCpu', 'files', 'queries'] as const) {
    scaled[key] = idle[key] + (sample[key] - idle[key]) / share;
  }
  return scaled;
}
