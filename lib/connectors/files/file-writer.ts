import type { RowSink } from '../shared/copying.js';
import type { Conventions } from '../shared/records/conventions.js';
import { PlainRows, type RecordBatch } from '../shared/records/plain-rows.js';
import { RecordWriter } from '../shared/records/record-writer.js';
import type { FileToRead } from './formats/index.js';

/** The sink has failed, which says nothing of the file. */
export class WriteFailed extends Error {}

export interface WriteOptions {
  conventions: Conventions;
  isDelimited: boolean;
  /** How many of the first records to leave out. */
  loaded?: number;
}

/** Hands one file's records to a sink. */
export class FileWriter {
  readonly conventions: Conventions;
  private readonly writer: RecordWriter;
  private toSkip: number;

  constructor(
    private readonly file: FileToRead,
    private readonly sink: RowSink,
    { conventions, isDelimited: holdsOnlyText, loaded = 0 }: WriteOptions,
  ) {
    const { name, fields } = file;
    this.writer = new RecordWriter({ sink, fields, conventions, file: name, holdsOnlyText });
    this.conventions = conventions;
    this.toSkip = loaded;
  }

  async write(batches: Iterable<RecordBatch> | AsyncIterable<RecordBatch>): Promise<void> {
    const origin = (line: number): string => `${this.file.name}:${line}`;
    for await (const batch of batches) {
      const first = Math.min(this.toSkip, batch.length);
      this.toSkip -= first;
      if (batch instanceof PlainRows) this.writer.takeRows(batch, first, origin);
      else for (const record of batch.slice(first)) this.writer.take(record, origin);
      await this.sink.drain().catch((cause: unknown) => {
        throw new WriteFailed('', { cause });
      });
    }
  }
}
