import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Collection, type Document, ObjectId } from 'mongodb';
import { to as copyTo } from 'pg-copy-streams';
import type { Servers } from './servers.js';
import { saveRows, saveTruth, Truth } from './truth.js';
import {
  COLLECTION,
  documentAt,
  fileSql,
  idAt,
  READING_MILLIS,
  READINGS_PER_SAMPLE,
  REGISTRY,
  tableSql,
  UNWOUND_VIEW,
  type Workload,
} from './workloads.js';

const DOCUMENTS_PER_INSERT = 2000;

/** One document for each reading. The reference design reads buckets through this view. */
const UNWINDING = [
  { $unwind: { path: '$samples', includeArrayIndex: 'hour' } },
  { $unwind: { path: '$samples.values', includeArrayIndex: 'position' } },
  { $match: { 'samples.values': { $ne: null } } },
  {
    $project: {
      _id: 0,
      idDevice: 1,
      day: 1,
      variable: 1,
      value: '$samples.values',
      time: {
        $add: [
          '$day',
          { $multiply: ['$hour', READINGS_PER_SAMPLE * READING_MILLIS] },
          { $multiply: ['$position', READING_MILLIS] },
        ],
      },
    },
  },
];

async function fillCollection(servers: Servers, workload: Workload): Promise<Collection> {
  const db = servers.db(workload);
  await db.dropDatabase();
  const collection = db.collection(COLLECTION);
  for (let first = 0; first < workload.count; first += DOCUMENTS_PER_INSERT) {
    const length = Math.min(DOCUMENTS_PER_INSERT, workload.count - first);
    const documents = Array.from({ length }, (_, index) => ({
      _id: new ObjectId(idAt(workload, first + index)),
      ...documentAt(workload, first + index),
    }));
    await collection.insertMany(documents, { writeConcern: { w: 1 } });
  }

  const isBuckets = workload.kind === 'buckets';
  await collection.createIndex({ idDevice: 1, [isBuckets ? 'day' : 'ts']: 1 });
  if (isBuckets) {
    await db.createCollection(UNWOUND_VIEW, { viewOn: COLLECTION, pipeline: UNWINDING });
  }
  const devices = Array.from({ length: workload.devices }, (_, id) => ({ id }));
  await db.collection(REGISTRY).insertMany(devices);
  return collection;
}

/** The rows of one device and slot, from its buckets. */
function rowsOfSlot(buckets: Document[]): Document[] {
  const rows = new Map<number, Document>();
  for (const { idDevice, day, variable, samples } of buckets) {
    const values: (number | null)[] = samples.flatMap((sample: Document) => sample.values);
    values.forEach((value, index) => {
      if (value === null) return;
      const row = rows.get(index) ?? { idDevice, time: new Date(+day + index * READING_MILLIS) };
      row[variable] = value;
      rows.set(index, row);
    });
  }
  return [...rows.values()];
}

async function* csvOf(collection: Collection, { kind, columns }: Workload): AsyncIterable<string> {
  const names = Object.keys(columns);
  const cell = (value: unknown): unknown => (value instanceof Date ? value.toISOString() : value);
  const lineOf = (row: Document): string => `${names.map((name) => cell(row[name])).join()}\n`;

  if (kind === 'buckets') {
    const $group = { _id: ['$idDevice', '$day'], buckets: { $push: '$$ROOT' } };
    for await (const { buckets } of collection.aggregate([{ $group }], { allowDiskUse: true })) {
      yield rowsOfSlot(buckets).map(lineOf).join('');
    }
    return;
  }
  const cursor = collection.find({}, { batchSize: DOCUMENTS_PER_INSERT });
  while (await cursor.hasNext()) yield cursor.readBufferedDocuments().map(lineOf).join('');
}

async function fillTable({ sql }: Servers, workload: Workload): Promise<AsyncIterable<Buffer>> {
  await sql.query(
    `DROP TABLE IF EXISTS ${COLLECTION}; SET TimeZone = 'UTC'; ${tableSql(workload)}`,
  );
  await sql.query(`VACUUM ANALYZE ${COLLECTION}`);
  return sql.query(copyTo(`COPY ${COLLECTION} TO STDOUT (FORMAT csv)`));
}

/** Fills the workload's database, unless an earlier run has. */
export async function seed(servers: Servers, workload: Workload): Promise<Truth> {
  const path = join(servers.folder, `${workload.name}.parquet`);
  if (existsSync(path)) return new Truth(workload, path);

  console.error(`Seeding ${workload.name}. This happens once.`);
  if (workload.kind === 'file') {
    await saveRows(fileSql(workload), servers.fileOf(workload), 'csv');
    await saveRows(fileSql(workload), path, 'parquet');
  } else {
    const lines =
      workload.kind === 'table'
        ? await fillTable(servers, workload)
        : csvOf(await fillCollection(servers, workload), workload);
    await saveTruth(workload, lines, path);
  }
  return new Truth(workload, path);
}
