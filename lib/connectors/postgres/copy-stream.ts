// The server sends each row of a COPY as a message: a type byte, a length that counts itself, and
// a body. pg-copy-streams makes a Buffer for each, which costs as much as decoding the row.
import { Readable } from 'node:stream';
import type pg from 'pg';

const COPY_DATA = 0x64;
const HEADER_BYTES = 5;
const LENGTH_BYTES = 4;
// Below this length a loop is faster than the call of a native copy.
const SHORT_ROW_BYTES = 256;
const BUFFERED_BYTES = 256 * 1024;

type Listener = (bytes: Buffer) => void;

function moveDown(view: DataView, to: number, start: number, end: number): void {
  let from = start;
  for (; from + 4 <= end; from += 4, to += 4) view.setInt32(to, view.getInt32(from, true), true);
  while (from < end) view.setUint8(to++, view.getUint8(from++));
}

/** Below zero unless a whole message of data starts there. */
function shortRowEnd(view: DataView, at: number): number {
  if (at + HEADER_BYTES > view.byteLength || view.getUint8(at) !== COPY_DATA) return -1;
  const length = view.getInt32(at + 1);
  const isShort = length >= LENGTH_BYTES && length < SHORT_ROW_BYTES;
  return isShort && at + 1 + length <= view.byteLength ? at + 1 + length : -1;
}

/** Parts the data of a COPY from the server's other messages, wherever its chunks end. */
export class MessageSplitter {
  private isData = false;
  private headerLeft = HEADER_BYTES;
  private length = 0;
  private bodyLeft = 0;

  /** Other messages are passed on as they come, in pieces. */
  constructor(private readonly passOn: Listener) {}

  /** The data within a chunk. It overwrites the chunk. */
  split(chunk: Buffer): Buffer {
    const view = new DataView(chunk.buffer, chunk.byteOffset, chunk.length);
    let size = 0;
    for (let at = 0; at < chunk.length;) {
      // Most rows are short, and lie whole within the chunk.
      const rowEnd = this.isBetweenMessages() ? shortRowEnd(view, at) : -1;
      if (rowEnd >= 0) {
        moveDown(view, size, at + HEADER_BYTES, rowEnd);
        size += rowEnd - at - HEADER_BYTES;
        at = rowEnd;
        continue;
      }

      const isBody = this.bodyLeft > 0;
      const end = isBody ? this.readBody(chunk, at) : this.readHeader(chunk, at);
      if (!this.isData) {
        this.passOn(Buffer.from(chunk.subarray(at, end)));
      } else if (isBody) {
        chunk.copyWithin(size, at, end);
        size += end - at;
      }
      at = end;
    }
    return chunk.subarray(0, size);
  }

  private isBetweenMessages(): boolean {
    return this.bodyLeft === 0 && this.headerLeft === HEADER_BYTES;
  }

  private readBody(chunk: Buffer, start: number): number {
    const end = Math.min(start + this.bodyLeft, chunk.length);
    this.bodyLeft -= end - start;
    return end;
  }

  private readHeader(chunk: Buffer, start: number): number {
    const end = Math.min(start + this.headerLeft, chunk.length);
    if (this.headerLeft === HEADER_BYTES) this.isData = chunk[start] === COPY_DATA;
    // The four bytes of the length push the type, and the last length, out at the top.
    for (let at = start; at < end; at++) this.length = (this.length << 8) | (chunk[at] ?? 0);

    this.headerLeft -= end - start;
    if (this.headerLeft === 0) {
      this.headerLeft = HEADER_BYTES;
      this.bodyLeft = this.length - LENGTH_BYTES;
    }
    return end;
  }
}

/** The bytes of a `COPY … TO STDOUT`. Unless it is read to its end, the caller must hang up. */
export function copyStream(client: pg.Client | pg.PoolClient, sql: string): Readable {
  const socket = client.connection.stream;
  const [driver, ...others] = socket.listeners('data') as Listener[];
  if (driver === undefined || others.length > 0) throw new Error('The connection is in use.');

  const output = new Readable({ highWaterMark: BUFFERED_BYTES, read: () => socket.resume() });
  const splitter = new MessageSplitter(driver);
  const onData: Listener = (chunk) => {
    const data = splitter.split(chunk);
    if (data.length > 0 && !output.push(data)) socket.pause();
  };

  socket.off('data', driver).on('data', onData);
  client.query(sql).then(
    () => {
      socket.off('data', onData).on('data', driver).resume();
      output.push(null);
    },
    (error: Error) => output.destroy(error),
  );
  return output;
}
