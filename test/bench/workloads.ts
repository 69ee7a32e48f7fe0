import type { Document } from 'mongodb';

export const DAY = 86_400_000;
/** Every workload's history ends just before this time. */
export const END = Date.parse('2024-07-01T00:00:00Z');
export const COLLECTION = 'log';
export const REGISTRY = 'device';
export const UNWOUND_VIEW = 'unwound';

export type FieldType =
  'string' | 'int' | 'long' | 'double' | 'timestamp' | 'boolean' | 'decimal(12,2)';

/** Plain data, so that a contender's process can be told of it. */
export interface Workload {
  /** Also the name of its database. */
  name: string;
  kind: 'documents' | 'buckets' | 'table' | 'file';
  devices: number;
  /** Documents or rows in the source. */
  count: number;
  days: number;
  device: string;
  time: string;
  /** The columns that every output must have. */
  columns: Record<string, FieldType>;
}

const numbered = (prefix: string, count: number): string[] =>
  Array.from({ length: count }, (_, index) => prefix + String(index).padStart(3, '0'));
const typed = (names: string[], type: FieldType): Record<string, FieldType> =>
  Object.fromEntries(names.map((name) => [name, type]));

const READINGS = numbered('sensor_reading_', 100);
const LABELS = numbered('label_', 6);
const SENSORS = numbered('sensor_', 10);
const SLOTS = 15;
export const SLOT_MILLIS = DAY / 4;
export const READING_MILLIS = 30_000;
export const READINGS_PER_SAMPLE = 120;

export function workloadsAt(scale: number) {
  const scaled = (count: number): number => Math.max(2, Math.round(count * scale));
  const keys = { _id: 'string', idDevice: 'long', ts: 'timestamp' } as const;
  const documents = (name: string, devices: number, each: number, days: number): Workload => ({
    name,
    kind: 'documents',
    devices: scaled(devices),
    count: scaled(devices) * each,
    days,
    device: 'idDevice',
    time: 'ts',
    columns: { ...keys, code: 'string', value: 'double', counter: 'int' },
  });

  const rows = (name: string, kind: Workload['kind'], devices: number): Workload => ({
    ...documents(name, devices, 2000, 120),
    kind,
    device: 'device_id',
    columns: {
      id: 'long',
      device_id: 'int',
      ts: 'timestamp',
      code: 'string',
      amount: 'decimal(12,2)',
      value: 'double',
      ok: 'boolean',
    },
  });

  return {
    events: documents('events', 1000, 2000, 120),
    tenth: documents('tenth', 1000, 200, 12),
    increment: documents('increment', 20_000, 12, 4),
    wide: {
      ...documents('wide', 200, 500, 60),
      columns: { ...keys, ...typed(READINGS, 'double'), ...typed(LABELS, 'string') },
    },
    buckets: {
      ...documents('buckets', 100, SLOTS * SENSORS.length, SLOTS / 4),
      kind: 'buckets',
      time: 'time',
      columns: { idDevice: 'long', time: 'timestamp', ...typed(SENSORS, 'double') },
    },
    postgres: rows('postgres', 'table', 1000),
    csv: rows('csv', 'file', 7000),
  } satisfies Record<string, Workload>;
}

/** From 0 up to 1, and always the same for the same arguments. */
export function noise(index: number, salt: number): number {
  let bits = Math.imul(index + 1, 0x9e3779b1) ^ Math.imul(salt + 1, 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}

/** One decimal, and never whole, so that it is stored as a double. */
function measurement(index: number, salt: number): number {
  return (Math.floor(noise(index, salt) * 1500) * 2 + 1) / 10;
}

function bucketAt({ devices }: Workload, index: number): Document {
  const slot = Math.floor(index / SENSORS.length / devices);
  const valueAt = (position: number): number | null =>
    noise(index, -position - 2) < 0.02 ? null : measurement(index, position);
  const sampleAt = (hour: number): Document => ({
    values: Array.from({ length: READINGS_PER_SAMPLE }, (_, position) =>
      valueAt(hour * READINGS_PER_SAMPLE + position),
    ),
  });
  return {
    idDevice: Math.floor(index / SENSORS.length) % devices,
    day: new Date(END - (SLOTS - slot) * SLOT_MILLIS),
    variable: SENSORS[index % SENSORS.length],
    samples: [0, 1, 2, 3, 4, 5].map(sampleAt),
  };
}

function timeAt({ days, count }: Workload, position: number): number {
  return Math.floor(END - days * DAY * (1 - position / count));
}

/** As a driver makes them: the second, a machine, and a counter. */
export function idAt(workload: Workload, index: number): Buffer {
  const id = Buffer.from('000000005a17c0ffee000000', 'hex');
  id.writeUInt32BE(Math.floor(timeAt(workload, index) / 1000));
  id.writeUIntBE(index % 2 ** 24, 9, 3);
  return id;
}

/** Devices take turns in storage, as they do in a collection that a fleet writes to. */
export function documentAt(workload: Workload, index: number): Document {
  if (workload.kind === 'buckets') return bucketAt(workload, index);

  const ts = new Date(timeAt(workload, index + noise(index, 0) / 2));
  const document: Document = { idDevice: index % workload.devices, ts };
  Object.entries(workload.columns).forEach(([name, type], salt) => {
    if (type === 'double') document[name] = measurement(index, salt);
    if (type === 'int') document[name] = Math.floor(noise(index, salt) * 100_000);
    if (type !== 'string' || name === '_id') return;
    document[name] = `DOOR_EVENT_${Math.floor(noise(index, salt) * 40)}`;
  });
  return document;
}

export function tableSql({ count, devices, days }: Workload): string {
  return `
    SELECT setseed(0.5);
    CREATE TABLE ${COLLECTION} AS
    SELECT id::bigint, id % ${devices} AS device_id,
      to_timestamp(${END / 1000} - ${(days * DAY) / 1000} * (1 - (id - random()) / ${count})) AS ts,
      'DOOR_EVENT_' || floor(random() * 40) AS code, (random() * 10000)::numeric(12,2) AS amount,
      floor(random() * 3000) / 10 AS value, random() < 0.9 AS ok
    FROM generate_series(1, ${count}) AS id;
    ALTER TABLE ${COLLECTION} ADD PRIMARY KEY (id)`;
}

/** The same rows for a file, in DuckDB's SQL. */
export function fileSql({ count, devices, days }: Workload): string {
  const micros = (salt: string): string => `CAST(hash(id, '${salt}') % 1000000 AS BIGINT)`;
  return `
    SELECT id, CAST(id % ${devices} AS INT) AS device_id,
      make_timestamp(${END * 1000} - (${count} - id + 1) * ${Math.floor((days * DAY * 1000) / count)}
        - ${micros('ts')}) AS ts,
      'DOOR_EVENT_' || hash(id, 'code') % 40 AS code,
      CAST(${micros('amount')} * 0.01 AS DECIMAL(12, 2)) AS amount,
      hash(id, 'value') % 3000 / 10 AS value, hash(id, 'ok') % 10 > 0 AS ok
    FROM range(1, ${count + 1}) AS numbers(id)`;
}
