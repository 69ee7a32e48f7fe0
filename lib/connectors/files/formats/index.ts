import { decodeText } from '../../shared/records/decode-text.js';
import type { DeclaredField } from '../../shared/records/fields.js';
import { jsonLineRecords, jsonRecords } from '../../shared/records/json-records.js';
import { Unreadable } from '../../shared/records/limits.js';
import type { RecordBatch } from '../../shared/records/plain-rows.js';
import { peek } from '../../shared/records/streams.js';
import type { FilesTableConfig } from '../config.js';
import { avroRecords } from './avro.js';
import { findLayout } from './csv-layout.js';
import { csvRecords } from './csv.js';
import { withCodedEscapes } from './dump-escapes.js';

const SAMPLE_LENGTH = 64 * 1024;
const AVRO_MARK = 'Obj\x01';
const PARQUET_MARK = 'PAR1';
const ZIP_MARK = 'PK\x03\x04';
const BINARY_FORMATS: Partial<Record<string, string>> = {
  avro: 'an Avro container file',
  parquet: 'a Parquet file',
  xlsx: 'an Excel workbook',
};
const FOREIGN_MARKS = {
  '\xd0\xcf\x11\xe0': 'an Excel 97 workbook, or one with a password',
  '%PDF': 'a PDF document',
};

export interface FileToRead {
  name: string;
  table: FilesTableConfig;
  fields: DeclaredField[];
  /** For text that does not mark its own. Defaults to UTF-8. */
  encoding?: string;
}

export interface OpenedFile {
  batches: AsyncIterable<RecordBatch>;
  /** Delimited text: every value is text, and every row has the header's fields. */
  isDelimited: boolean;
  /** Nobody who writes decimal commas would have chosen this format. */
  writesPoints: boolean;
}

function isJsonObject(line: string): boolean {
  return /^\s*\{.*\}\s*$/.test(line);
}

/** Names mislead: JSON Lines are often saved as .json, and a list as .jsonl. */
function textFormatOf({ name, table }: FileToRead, sample: string): 'csv' | 'json' | 'jsonl' {
  const extension = /\.(csv|tsv|json|jsonl|ndjson)(\.gz)?$/i.exec(name)?.[1]?.toLowerCase();
  const named = table.format ?? extension;
  const start = sample.trimStart();
  if (named === 'csv' || named === 'tsv' || table.escape === 'dump') return 'csv';
  if (named === undefined && !/^(\{\s*"|\[\s*[{\]])/.test(start)) return 'csv';
  if (start.startsWith('[') || table.records !== undefined) return 'json';

  const [first = '', second = ''] = start.split(/[\r\n]+/, 2);
  const isOneALine = isJsonObject(first) && second.trim() !== '';
  return isOneALine || (named !== undefined && named !== 'json' && first.trim() !== '{')
    ? 'jsonl'
    : 'json';
}

/** Works out what a file is, from its content first, and streams its records. */
export async function openFile(
  chunks: AsyncIterable<Buffer>,
  file: FileToRead,
): Promise<OpenedFile> {
  const { table, fields } = file;
  const bytes = await peek(chunks, 4);
  const mark = Buffer.concat(bytes.head).toString('latin1', 0, 4);
  const structured = { isDelimited: false, writesPoints: true };
  if (mark === AVRO_MARK) return { ...structured, batches: avroRecords(bytes.all) };
  if (mark === PARQUET_MARK) {
    const { parquetRecords } = await import('./parquet.js');
    return { ...structured, batches: parquetRecords(bytes.all, fields) };
  }
  if (mark === ZIP_MARK) {
    const { excelRecords } = await import('./excel.js');
    return {
      batches: excelRecords(bytes.all, table, fields),
      isDelimited: true,
      writesPoints: true,
    };
  }

  const [, foreign] = Object.entries(FOREIGN_MARKS).find(([known]) => known === mark) ?? [];
  if (foreign) throw new Unreadable(`It is ${foreign}. Send CSV, JSON, Avro, Parquet or .xlsx.`);
  const named = /\.avro(\.gz)?$/i.test(file.name) ? 'avro' : table.format;
  const expected = BINARY_FORMATS[named ?? ''];
  if (expected) throw new Unreadable(`It does not start as ${expected} does.`);

  const decoded = decodeText(bytes.all, file.encoding);
  const texts = table.escape === 'dump' ? withCodedEscapes(decoded) : decoded;
  const { head, isWhole, all } = await peek(texts, SAMPLE_LENGTH);
  const sample = head.join('');
  if (isWhole && sample.trim() === '') throw new Unreadable('It is empty.');

  const format = textFormatOf(file, sample);
  if (format === 'json') return { ...structured, batches: jsonRecords(all, table.records) };
  if (format === 'jsonl') return { ...structured, batches: jsonLineRecords(all) };

  const layout = findLayout(sample, isWhole, table, fields);
  return {
    batches: csvRecords(all, layout, fields, table),
    isDelimited: true,
    writesPoints: layout.parser.delimiter === ',' && layout.width > 1,
  };
}
