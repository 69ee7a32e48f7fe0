import { Readable } from 'node:stream';
import { filesSource } from '../../../lib/connectors/files/config.js';
import { FileReader } from '../../../lib/connectors/files/file-reader.js';
import { declaredFields } from '../../../lib/connectors/shared/records/fields.js';
import { DeclaredTables } from '../../../lib/connectors/shared/records/tables.js';
import { RowBuffer } from '../../../lib/raw/columns/row-buffer.js';

const OWN_COLUMNS = [
  { name: '_source_file', type: 'string' },
  { name: '_source_line', type: 'long' },
];

function* chunksOf(bytes: Buffer, size: number) {
  for (let start = 0; start < bytes.length; start += size) {
    yield bytes.subarray(start, start + size);
  }
}

/** Reads a file with no lake around it. A value is its builder's, as text: days, unscaled digits. */
export async function readFile(name: string, content, settings, chunkBytes = 65_536) {
  const { tables } = filesSource.parse({
    kind: 'files',
    tables: { t: { match: '*', load: 'append', ...settings } },
  });
  const [{ shape }] = new DeclaredTables('s', tables, OWN_COLUMNS).describe();
  const buffer = new RowBuffer(shape.columns);
  const letters = [];
  const sink = {
    rows: buffer,
    setAside: (letter) => letters.push(letter),
    countMisfits: () => undefined,
    drain: async () => undefined,
  };
  const file = { name, table: tables.t, fields: declaredFields(tables.t) };
  const open = async () => Readable.from(chunksOf(Buffer.from(content), chunkBytes));
  const reader = new FileReader(file, open, Infinity);
  const inspection = await reader.inspect([]);
  await reader.load(inspection, sink);

  const all = Array.from({ length: buffer.length }, (_, row) =>
    buffer.columns.map(({ builder }) => (builder.has(row) ? String(builder.get(row)) : null)),
  );
  return {
    rows: all.map((row) => row.slice(0, -3)),
    payloads: all.map((row) => row.at(-3)),
    lines: all.map((row) => Number(row.at(-1))),
    letters,
    version: inspection.watch.version(inspection.contentHash),
  };
}

export const day = (iso: string) => String(Date.parse(iso) / 86_400_000);
