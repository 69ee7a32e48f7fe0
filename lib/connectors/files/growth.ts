// A logger sends its file again with more rows. Such a file is known by its name and by the
// values of its first records, and only the records after those are loaded.
import { createHash, hash } from 'node:crypto';
import { type SourceRecord, textOf } from '../../conversions/json-value.js';
import type { PlainRows } from '../shared/records/plain-rows.js';

/** A file that was loaded under this name. */
export type Version = {
  contentHash: string;
  /** Its records, up to the last that could be read. */
  count: number;
  /** Of the records before that one. */
  hashBefore: string;
  last: { length: number; hash: string };
};

interface Growth {
  /** How many of its first records are loaded already. */
  loaded: number;
  /** Where an earlier version ended in the middle of a row, which was loaded as it stood. */
  cutLine?: number;
}

const HASH_LENGTH = 22;
const [LINE_FEED, UNIT_SEPARATOR] = [0x0a, 0x1f];

export function versionsCursor(name: string): string {
  return `versions:${name}`;
}

/** Names are left out, since the config can change how they are spelled. */
function contentOf(record: SourceRecord): string {
  if ('problem' in record) return record.text;
  const values = Array.from(record.fields.values(), (value) =>
    value === null ? '' : textOf(value),
  );
  return values.slice(0, values.findLastIndex(Boolean) + 1).join('\x1f');
}

/** The same for the first `count` rows, each with a line feed after it. All cells have names. */
function contentOfRows({ bytes, bounds, names }: PlainRows, count: number): Buffer {
  const slots = names.length * 2;
  const offset = bounds[0] ?? 0;
  const content = Buffer.from(bytes.subarray(offset, bounds[count * slots]));
  // Cells that touch form a run, which moves down in one go.
  let size = 0;
  let runStart = 0;
  let runEnd = 0;
  for (let first = 0; first < count * slots; first += slots) {
    let last = first + slots - 2;
    while (last > first && bounds[last] === bounds[last + 1]) last -= 2;
    for (let slot = first; slot <= last; slot += 2) {
      const start = (bounds[slot] ?? 0) - offset;
      if (start !== runEnd) {
        content.copyWithin(size, runStart, runEnd);
        size += runEnd - runStart;
        runStart = start;
      }
      runEnd = (bounds[slot + 1] ?? 0) - offset;
      content[runEnd++] = slot === last ? LINE_FEED : UNIT_SEPARATOR;
    }
  }
  return content.copyWithin(size, runStart, runEnd).subarray(0, size + runEnd - runStart);
}

function shortHash(text: string): string {
  return hash('sha256', text, 'base64').slice(0, HASH_LENGTH);
}

/** Sees a file's records in order, and compares them with its earlier versions. */
export class GrowthWatch {
  growth: Growth = { loaded: 0 };
  private readonly byCount = new Map<number, Version[]>();
  private readonly digest = createHash('sha256');
  private count = 0;
  /** The last readable record and any after it, which are not in `digest` yet. */
  private tail: string[] = [];
  private countBeforeTail = 0;

  constructor(earlier: Version[]) {
    for (const version of earlier) {
      this.byCount.set(version.count, [...(this.byCount.get(version.count) ?? []), version]);
    }
  }

  see(record: SourceRecord): void {
    const content = contentOf(record);
    this.count += 1;
    if ('problem' in record && this.tail.length > 0) return void this.tail.push(content);

    for (const earlier of this.tail) this.digest.update(`${earlier}\n`);
    [this.tail, this.countBeforeTail] = [[content], this.count - 1];
    for (const { hashBefore, last } of this.byCount.get(this.count) ?? []) {
      const continues = shortHash(content.slice(0, last.length)) === last.hash;
      if (!continues || hashBefore !== this.hashSoFar()) continue;
      if (content.length === last.length) this.growth = { loaded: this.count };
      else if (this.growth.loaded < this.count && this.count > 1) {
        this.growth = { loaded: this.count - 1, cutLine: record.line };
      }
    }
  }

  seeRows(rows: PlainRows): void {
    const last = rows.length - 1;
    const endsAVersion = [...this.byCount.keys()].some(
      (count) => count > this.count && count <= this.count + last,
    );
    if (endsAVersion || rows.names.includes(undefined)) {
      for (const record of rows) this.see(record);
      return;
    }
    for (const earlier of this.tail.splice(0)) this.digest.update(`${earlier}\n`);
    this.digest.update(contentOfRows(rows, last));
    this.count += last;
    this.see(rows.record(last));
  }

  version(contentHash: string): Version {
    const [last = ''] = this.tail;
    return {
      contentHash,
      count: this.countBeforeTail + 1,
      hashBefore: this.hashSoFar(),
      last: { length: last.length, hash: shortHash(last) },
    };
  }

  private hashSoFar(): string {
    return this.digest.copy().digest('base64').slice(0, HASH_LENGTH);
  }
}
