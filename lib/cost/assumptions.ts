/** What nobody has measured on AWS. Each has a default, and a sentence to print beside it. */
export const ASSUMED = {
  lambdaSlowdown: [1.5, "times the CPU time that the measuring machine needs, on a Lambda's vCPU"],
  fileMegabytesPerCpuSecond: [5, 'MB of files and feeds that a worker reads in a CPU-second'],
  sourceMegabytesPerSecond: [100, 'MB a second that a source serves to all workers together'],
  workerMegabytesPerSecond: [75, 'MB a second of bandwidth for one worker'],
  wireCompression: [1, 'times smaller that data is on the network'],
  crossZoneShare: [0.5, 'of source traffic crosses from one zone to another'],
  compression: [10, 'times smaller that data is as Parquet than in its source'],
  monthlyGrowth: [0.02, "of a table's size is added in a month, unless its sizes say"],
  changedShare: [0.25, 'of runs find a change in a PostgreSQL table that is read whole'],
  stepGbSeconds: [60, "GB-seconds for a round's Lambdas other than the workers"],
  batchSeconds: [2, 'seconds for a worker to start, connect and commit'],
  glueStartSeconds: [45, 'billed seconds before a Glue job does any work'],
  glueTableSeconds: [10, 'seconds for each table or model that a job writes, whatever its size'],
  glueIdleWorkers: [3, 'workers that auto scaling keeps through those seconds'],
  glueGigabytesPerDpuHour: [
    10,
    'GB of Parquet that Glue writes or reads for a model in a DPU-hour',
  ],
  rewrites: [3, 'times that merges and compaction write each new byte of a month'],
  athenaQuerySeconds: [3, 'seconds that Athena takes over a query of a small load'],
  modelScans: [1, "times its inputs' bytes that Athena reads for a model that is built whole"],
  athenaTerabytes: [1, 'TB that people and direct dashboards scan in a month'],
  spiceGigabytes: [1, 'GB in each SPICE dataset, which each run scans anew'],
  logKilobytes: [5, 'kB of log for a Lambda call, and a thousand times that for a Glue job'],
} satisfies Record<string, [value: number, meaning: string]>;

export type AssumptionName = keyof typeof ASSUMED;
export type Assumptions = Record<AssumptionName, number>;

export function assumptionsWith(given: Partial<Assumptions> = {}): Assumptions {
  const defaults = Object.entries(ASSUMED).map(([name, [value]]) => [name, value]);
  return { ...(Object.fromEntries(defaults) as Assumptions), ...given };
}
