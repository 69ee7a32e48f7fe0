import { PassThrough } from 'node:stream';
import { RAW_ROW } from '../../../schema/names.js';
import type { Column } from '../../../schema/table-shape.js';
import { Int32Builder } from '../../columns/column-builders.js';
import type { RowBuffer } from '../../columns/row-buffer.js';
import type { ParquetEncoder } from '../parquet-encoder.js';
import type { Codec } from './codec.js';
import { ColumnEncoder, type Page } from './column-encoder.js';
import {
  type ChunkFacts,
  footer,
  type GroupFacts,
  type PageFacts,
  pageHeader,
} from './metadata.js';

const MAGIC = Buffer.from('PAR1');
// A row group stays in memory until it is complete.
const GROUP_BYTES = 16 * 1024 * 1024;
const GROUP_ROWS = 1024 * 1024;

interface StoredPage extends PageFacts {
  /** Its header and its compressed body. */
  bytes: Buffer;
  plainBytes: number;
}

interface OpenColumn {
  encoder: ColumnEncoder;
  pages: Promise<StoredPage>[];
}

function rowNumbers(first: number, count: number): Int32Builder {
  const builder = new Int32Builder();
  builder.reserve(Math.ceil(count / 8) * 8);
  const { values, validity } = builder;
  validity.fill(0xff);
  for (let row = 0; row < count; row++) values[row] = first + row;
  return builder;
}

/** Each `write` makes one page for each column, which is compressed while the next rows are read. */
export class FileEncoder implements ParquetEncoder {
  readonly output = new PassThrough();
  private readonly columns: OpenColumn[];
  private readonly groups: GroupFacts[] = [];
  private group = { rows: 0, bytes: 0 };
  private rows = 0;
  private position = 0;
  /** Settles when all that was begun is done. A failure goes to `output` instead. */
  private work: Promise<unknown>;

  constructor(
    columns: Column[],
    private readonly numbersRows: boolean,
    private readonly codec: Codec,
  ) {
    const all: Column[] = numbersRows ? [...columns, { name: RAW_ROW, type: 'int' }] : columns;
    this.columns = all.map((column) => ({ encoder: new ColumnEncoder(column), pages: [] }));
    this.work = this.send(MAGIC);
  }

  async write(rows: RowBuffer): Promise<void> {
    if (rows.length === 0) return;
    if (this.group.bytes >= GROUP_BYTES || this.group.rows >= GROUP_ROWS) this.endGroup();
    const earlier = this.work;

    const builders = rows.columns.map(({ builder }) => builder);
    if (this.numbersRows) builders.push(rowNumbers(this.rows, rows.length));
    const stored = this.columns.map(({ encoder, pages }, index) => {
      const builder = builders[index];
      if (builder === undefined) throw new Error(`The rows lack ${encoder.column.name}.`);
      const page = this.store(encoder.dataPage(builder, rows.length));
      pages.push(page);
      return page;
    });
    this.rows += rows.length;
    this.group.rows += rows.length;
    this.next(() => Promise.all(stored));
    await earlier;
  }

  async end(): Promise<void> {
    this.endGroup();
    this.next(async () => {
      const columns = this.columns.map(({ encoder }) => encoder.column);
      const metadata = footer(columns, this.groups, this.codec.id);
      const length = Buffer.alloc(4);
      length.writeInt32LE(metadata.length);
      await this.send(Buffer.concat([metadata, length, MAGIC]));
      this.output.end();
    });
    await this.work;
  }

  abandon(): void {
    this.output.destroy();
  }

  private next(step: () => Promise<unknown>): void {
    this.work = this.work.then(step).catch((error: Error) => this.output.destroy(error));
  }

  private store({ body, ...facts }: Page): Promise<StoredPage> {
    const { group } = this;
    const compress = async (): Promise<StoredPage> => {
      const compressed = await this.codec.compress(body);
      const header = pageHeader(facts, body.length, compressed.length);
      group.bytes += compressed.length;
      const bytes = Buffer.concat([header, compressed]);
      return { ...facts, bytes, plainBytes: header.length + body.length };
    };
    const stored = compress();
    // A step of `work` meets the failure later.
    stored.catch(() => undefined);
    return stored;
  }

  private endGroup(): void {
    const { rows } = this.group;
    if (rows === 0) return;
    const columns = this.columns.map(({ encoder, pages }) => {
      const dictionary = encoder.takeDictionary();
      if (dictionary) pages.unshift(this.store(dictionary));
      return { column: encoder.column, pages: pages.splice(0) };
    });
    this.group = { rows: 0, bytes: 0 };

    this.next(async () => {
      const chunks: ChunkFacts[] = [];
      for (const { column, pages } of columns) {
        chunks.push(await this.sendChunk(column, await Promise.all(pages)));
      }
      this.groups.push({ rows, chunks });
    });
  }

  private async sendChunk(column: Column, pages: StoredPage[]): Promise<ChunkFacts> {
    const start = this.position;
    await this.send(Buffer.concat(pages.map(({ bytes }) => bytes)));
    return {
      column,
      encodings: pages.map(({ encoding }) => encoding),
      start,
      dataStart: start + (pages[0]?.isDictionary ? pages[0].bytes.length : 0),
      plainBytes: pages.reduce((bytes, page) => bytes + page.plainBytes, 0),
      storedBytes: this.position - start,
    };
  }

  private async send(bytes: Buffer): Promise<void> {
    const { output } = this;
    this.position += bytes.length;
    if (output.destroyed || output.write(bytes)) return;
    await new Promise<void>((resolve) => {
      const proceed = (): void => {
        output.off('drain', proceed).off('close', proceed);
        resolve();
      };
      output.on('drain', proceed).on('close', proceed);
    });
  }
}
