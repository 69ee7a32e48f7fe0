import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf } from '../../../errors.js';
import { Unreadable } from './limits.js';

const MOST_EXPANSION = 200;
const FREE_EXPANSION_BYTES = 64 * 1024 * 1024;

export async function* putBack<Chunk>(
  taken: Chunk[],
  rest: AsyncIterator<Chunk>,
): AsyncGenerator<Chunk> {
  yield* taken;
  yield* { [Symbol.asyncIterator]: () => rest };
}

/** Reads at least `length` ahead, if there is that much. `all` still starts at the beginning. */
export async function peek<Chunk extends Uint8Array | string>(
  chunks: AsyncIterable<Chunk>,
  length: number,
): Promise<{ head: Chunk[]; isWhole: boolean; all: AsyncIterable<Chunk> }> {
  const iterator = chunks[Symbol.asyncIterator]();
  const head: Chunk[] = [];
  let size = 0;
  while (size < length) {
    const next = await iterator.next();
    if (next.done) break;
    head.push(next.value);
    size += next.value.length;
  }
  return { head, isWhole: size < length, all: putBack(head, iterator) };
}

export function checkExpansion(packedBytes: number, unpackedBytes: number): void {
  if (unpackedBytes <= FREE_EXPANSION_BYTES + packedBytes * MOST_EXPANSION) return;
  throw new Unreadable(
    `It unpacks to more than ${MOST_EXPANSION} times its size. If that is right, send it uncompressed.`,
  );
}

export function isGzip(head: Buffer[]): boolean {
  return Buffer.concat(head, 2).toString('hex') === '1f8b';
}

/** The bytes without gzip, whatever the file is named. */
export async function* unpacked(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const { head, all } = await peek(chunks, 2);
  if (!isGzip(head)) {
    yield* all;
    return;
  }

  const gunzip = createGunzip({ chunkSize: 64 * 1024 });
  // An error in either stream destroys both, and so reaches the loop.
  pipeline(Readable.from(all), gunzip, () => undefined);
  let bytes = 0;
  try {
    for await (const chunk of gunzip as AsyncIterable<Buffer>) {
      checkExpansion(gunzip.bytesWritten, (bytes += chunk.length));
      yield chunk;
    }
  } catch (error) {
    if (!String(codeOf(error)).startsWith('Z_')) throw error;
    throw new Unreadable('Its gzip data is damaged or cut short.');
  }
}
