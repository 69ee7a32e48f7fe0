import type { SourceRecord } from '../../../conversions/json-value.js';
import { countLineBreaks } from '../../shared/records/decode-text.js';
import type { DeclaredField } from '../../shared/records/fields.js';
import { PlainRows, type RecordBatch } from '../../shared/records/plain-rows.js';
import { putBack } from '../../shared/records/streams.js';
import type { FilesTableConfig } from '../config.js';
import type { CsvLayout } from './csv-layout.js';
import { parsedRecords } from './csv-parser.js';
import { RowReader } from './csv-rows.js';
import { CsvScanner } from './csv-scanner.js';

/** A row that spans texts is scanned again with each of them. */
const LONGEST_SCANNED_ROW = 256 * 1024;

/** Takes rows with the scanner for as long as that can read them. */
class ScannedRows {
  line = 1;
  /** From the start of the first row that is not taken. */
  rest: Buffer = Buffer.alloc(0);
  hasGivenUp = false;
  private readonly names: (string | undefined)[];
  /** The bounds of the plain rows that are not handed on yet end here. */
  private boundsEnd = 0;

  constructor(
    private readonly scanner: CsvScanner,
    private readonly reader: RowReader,
    { names, width }: CsvLayout,
  ) {
    this.names = Array.from({ length: width }, (_, index) => names[index]);
  }

  take(text: string): RecordBatch[] {
    const { scanner } = this;
    const length = Buffer.byteLength(text);
    const bytes = Buffer.allocUnsafe(this.rest.length + length);
    // For ASCII the two are the same, and Latin-1 is a plain copy.
    bytes.write(text, this.rest.copy(bytes), length === text.length ? 'latin1' : 'utf8');
    const batches: RecordBatch[] = [];
    for (let at = 0; ;) {
      const outcome = scanner.scanRow(bytes, at, this.boundsEnd);
      if (outcome === 'plain' && this.isData(bytes)) {
        this.boundsEnd = scanner.boundsEnd;
        at = scanner.next;
      } else if (this.boundsEnd > 0) {
        batches.push(this.plainRows(bytes));
      } else if (outcome === 'plain' || outcome === 'escaped') {
        const record = this.read(scanner.cells(bytes));
        const last = batches.at(-1);
        if (record && Array.isArray(last)) last.push(record);
        else if (record) batches.push([record]);
        at = scanner.next;
      } else {
        this.rest = bytes.subarray(at);
        this.hasGivenUp = outcome !== 'unfinished' || this.rest.length > LONGEST_SCANNED_ROW;
        return batches;
      }
    }
  }

  private isData(bytes: Buffer): boolean {
    const { bounds, boundsEnd } = this.scanner;
    if (boundsEnd - this.boundsEnd !== this.names.length * 2) return false;
    return this.reader.isSurelyData(bytes, bounds, this.boundsEnd, boundsEnd - 2);
  }

  private plainRows(bytes: Buffer): PlainRows {
    const bounds = this.scanner.bounds.slice(0, this.boundsEnd);
    const rows = new PlainRows(this.names, bytes, bounds, this.line);
    this.line += rows.length;
    this.boundsEnd = 0;
    return rows;
  }

  private read(cells: string[]): SourceRecord | undefined {
    const first = this.line++;
    for (const cell of cells) this.line += countLineBreaks(cell);
    return this.reader.read(cells, first);
  }
}

export async function* csvRecords(
  texts: AsyncIterable<string>,
  layout: CsvLayout,
  fields: DeclaredField[],
  table: FilesTableConfig,
): AsyncGenerator<RecordBatch> {
  const reader = new RowReader(layout, fields, table);
  const scanner = table.escape === 'dump' ? undefined : CsvScanner.for(layout.parser);
  if (scanner === undefined) {
    yield* parsedRecords(texts, layout, reader, table);
    return;
  }

  const rows = new ScannedRows(scanner, reader, layout);
  const iterator = texts[Symbol.asyncIterator]();
  while (!rows.hasGivenUp) {
    const next = await iterator.next();
    if (next.done) break;
    yield* rows.take(next.value);
  }
  if (rows.rest.length === 0) return;

  const rest = putBack([rows.rest.toString()], iterator);
  yield* parsedRecords(rest, layout, reader, table, rows.line);
}
