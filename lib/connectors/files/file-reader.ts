import type { Readable } from 'node:stream';
import { isDeepStrictEqual } from 'node:util';
import { Meter } from '../../raw/stores/meter.js';
import type { RowSink } from '../shared/copying.js';
import { inEitherEncoding } from '../shared/records/decode-text.js';
import { Unreadable } from '../shared/records/limits.js';
import type { RecordBatch } from '../shared/records/plain-rows.js';
import { isGzip, peek, unpacked } from '../shared/records/streams.js';
import { FileWriter } from './file-writer.js';
import { type FileToRead, type OpenedFile, openFile } from './formats/index.js';
import type { Version } from './growth.js';
import { type Findings, Inspector } from './inspector.js';

// A small file is always finished, however late the worker is.
const BYTES_BEFORE_DEADLINE_COUNTS = 1024 * 1024;
/** So much of a file's start stays in memory. */
const KEPT = { bytes: 256 * 1024, batches: 8 };

/** The worker's time ran out within a file. */
export class OutOfTime extends Error {}

/** The file is not what it was when it was inspected. */
export class FileChanged extends Error {}

interface Measures {
  bytes: number;
  /** Of the bytes as they were sent. */
  sha256: string;
  /** Without gzip, whose header differs each time that the same content is packed. */
  contentHash: string;
}

interface Reading extends Findings {
  /** All the records of a small file. */
  kept?: RecordBatch[];
  /** The sink has all its rows already. */
  isWritten?: boolean;
}

export interface Inspection extends Measures, Reading {
  encoding: string | undefined;
}

/**
 * A file is loaded only once it has been read to its end and its spellings are settled, so that
 * none is taken in part. It is read a second time unless its rows were kept or written on the way.
 */
export class FileReader {
  constructor(
    private readonly file: FileToRead,
    private readonly open: () => Promise<Readable>,
    private readonly deadline: number,
  ) {}

  /**
   * Throws Unreadable for a file that must be set aside. Given a sink that holds nothing else, it
   * writes the rows as the file's start suggests, and discards them if the rest says otherwise.
   */
  inspect(earlier?: Version[], emptySink?: RowSink): Promise<Inspection> {
    // Which rows of a file that has grown are new shows only on the way.
    const sink = earlier?.length ? undefined : emptySink;
    return inEitherEncoding(this.file.table, async (encoding) => {
      let isWritten = false;
      try {
        const read = await this.pass(encoding, (opened, content) =>
          this.read(opened, content, new Inspector(this.file, opened, earlier), sink),
        );
        isWritten = read.isWritten === true;
        return { encoding, ...read };
      } finally {
        if (!isWritten) await sink?.discard();
      }
    });
  }

  /** After any error, what the sink holds must be discarded. */
  async load(inspection: Inspection, sink: RowSink): Promise<void> {
    const { encoding, sha256, watch, kept, isWritten } = inspection;
    if (isWritten) return;
    const writer = new FileWriter(this.file, sink, { ...inspection, loaded: watch?.growth.loaded });
    if (kept) return writer.write(kept);

    const read = await this.pass(encoding, async ({ batches }) => {
      await writer.write(batches);
      return {};
    }).catch((error: unknown) => {
      throw error instanceof Unreadable ? new FileChanged() : error;
    });
    if (read.sha256 !== sha256) throw new FileChanged();
  }

  /** For a file that could not be read to its end. */
  async sha256(): Promise<string> {
    return Meter.sha256Of(await this.open());
  }

  private async read(
    { batches }: OpenedFile,
    content: Meter,
    inspector: Inspector,
    sink: RowSink | undefined,
  ): Promise<Reading> {
    let kept: RecordBatch[] | undefined = [];
    let writer: FileWriter | undefined;
    for await (const batch of batches) {
      inspector.see(batch);
      await writer?.write([batch]);
      if (kept === undefined) continue;
      if (kept.push(batch) < KEPT.batches && content.bytes <= KEPT.bytes) continue;

      writer = sink && this.earlyWriter(inspector, sink);
      await writer?.write(kept);
      kept = undefined;
    }
    const findings = inspector.findings();
    const isWritten = isDeepStrictEqual(writer?.conventions, findings.conventions);
    return { ...findings, kept, isWritten };
  }

  /** Undefined where the file's start leaves too much open. */
  private earlyWriter(inspector: Inspector, sink: RowSink): FileWriter | undefined {
    try {
      return new FileWriter(this.file, sink, inspector.findings());
    } catch (error) {
      if (error instanceof Unreadable) return undefined;
      throw error;
    }
  }

  private async pass<Result>(
    encoding: string | undefined,
    use: (opened: OpenedFile, content: Meter) => Promise<Result>,
  ): Promise<Result & Measures> {
    const stream = await this.open();
    try {
      const sent = new Meter();
      const { head, all } = await peek(sent.watch(stream), 2);
      const content = isGzip(head) ? new Meter() : sent;
      const chunks = this.inTime(content === sent ? all : content.watch(unpacked(all)), content);
      const result = await use(await openFile(chunks, { ...this.file, encoding }), content);
      return { ...result, bytes: sent.bytes, sha256: sent.sha256(), contentHash: content.sha256() };
    } finally {
      stream.destroy();
    }
  }

  private async *inTime(chunks: AsyncIterable<Buffer>, meter: Meter): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      if (meter.bytes > BYTES_BEFORE_DEADLINE_COUNTS && Date.now() > this.deadline) {
        throw new OutOfTime();
      }
      yield chunk;
    }
  }
}
