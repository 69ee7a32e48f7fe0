// The server sends each row of a COPY as a message: a type byte, a length that counts itself, and
// a body. pg-copy-streams makes a Buffer for each, which costs as much as decoding the row.
import { Readable } from 'node:stream';
import type pg from 'pg';

const COPY_DATA = 0x64;
const HEADER_BYTES = 5;
const LENGTH_BYTES = 4;
const BUFFERED_BYTES = 256 * 1024;

type Listener = (bytes: Buffer) => void;

/** Parts the rows of a COPY from the server's other messages, wherever its chunks end. */
export class MessageSplitter {
  /** The start of a message, and how many more bytes it is known to need. */
  private held: Buffer[] = [];
  private missing = 0;

  constructor(private readonly passOn: Listener) {}

  /** The rows that a chunk completes. It overwrites the chunk. */
  split(chunk: Buffer): Buffer {
    this.held.push(chunk);
    this.missing -= chunk.length;
    if (this.missing > 0) return Buffer.alloc(0);

    const bytes = this.held.length > 1 ? Buffer.concat(this.held) : chunk;
    const { length } = bytes;
    const view = new DataView(bytes.buffer, bytes.byteOffset, length);
    let size = 0;
    let at = 0;
    let end = HEADER_BYTES;
    for (; end <= length; at = end, end += HEADER_BYTES) {
      end = at + 1 + Math.max(view.getInt32(at + 1), LENGTH_BYTES);
      if (end > length) break;
      if (bytes[at] === COPY_DATA) {
        bytes.copyWithin(size, at + HEADER_BYTES, end);
        size += end - at - HEADER_BYTES;
      } else {
        this.passOn(Buffer.from(bytes.subarray(at, end)));
      }
    }
    this.held = at < length ? [bytes.subarray(at)] : [];
    this.missing = end - length;
    return bytes.subarray(0, size);
  }

  /** The server may have begun a notice right after the COPY. */
  end(): void {
    for (const piece of this.held.splice(0)) this.passOn(piece);
  }
}

/**
 * The bytes of a `COPY … TO STDOUT`, in chunks of whole rows. Unless it is read to its end, the
 * caller must hang up.
 */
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
      splitter.end();
      socket.off('data', onData).on('data', driver).resume();
      output.push(null);
    },
    (error: Error) => output.destroy(error),
  );
  return output;
}
