import { isAscii } from 'node:buffer';
import { Unreadable } from './limits.js';
import { peek } from './streams.js';

/** The bytes are not UTF-8, and nothing in them says what they are. */
export class NotUtf8 extends Unreadable {}

const SAMPLE_BYTES = 512;

/** Text in a code page is next to never valid UTF-8 by chance, so a table may get both. */
export async function inEitherEncoding<Result>(
  table: { encoding?: string },
  read: (encoding?: string) => Promise<Result>,
): Promise<Result> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof NotUtf8 && table.encoding !== undefined) return read(table.encoding);
    throw error;
  }
}

export function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 4);
  if (start === 'fffe0000' || start === '0000feff') {
    throw new Unreadable('It is UTF-32. Save it as UTF-8.');
  }
  if (start.startsWith('efbbbf')) return 'utf-8';
  if (start.startsWith('fffe')) return 'utf-16le';
  if (start.startsWith('feff')) return 'utf-16be';

  // In UTF-16 every other byte of ASCII text is zero.
  const sample = head.subarray(0, SAMPLE_BYTES);
  const zerosAt = (parity: number): number =>
    sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const [even, odd] = [zerosAt(0), zerosAt(1)];
  if (Math.abs(even - odd) <= sample.length / 8) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

export function countLineBreaks(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  for (let at = text.indexOf('\r'); at >= 0; at = text.indexOf('\r', at + 1)) {
    if (text[at + 1] !== '\n') count++;
  }
  return count;
}

function undecodable(encoding: string, isMarked: boolean, line: number): Unreadable {
  const cause = `It is not valid ${encoding.toUpperCase()} at or after line ${line}.`;
  if (isMarked || encoding !== 'utf-8') return new Unreadable(`${cause} Save it as UTF-8.`);
  return new NotUtf8(
    `${cause} Save it as UTF-8, or set the table's encoding, such as encoding: 'windows-1252'.`,
  );
}

/** Decodes by the file's own mark, or else by `assumed`. A bad byte is never replaced. */
export async function* decodeText(
  chunks: AsyncIterable<Uint8Array>,
  assumed = 'utf-8',
): AsyncGenerator<string> {
  const { head, all } = await peek(chunks, SAMPLE_BYTES);
  const marked = markedEncoding(Buffer.concat(head));
  const decoder = new TextDecoder(marked ?? assumed, { fatal: true });
  let line = 1;
  // The decoder is then past a byte-order mark, and within no character.
  let isAfterAscii = false;

  const decode = (chunk?: Uint8Array): string => {
    try {
      const text =
        isAfterAscii && chunk && isAscii(chunk)
          ? Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length).toString('latin1')
          : decoder.decode(chunk, { stream: chunk !== undefined });
      isAfterAscii = decoder.encoding === 'utf-8' && (chunk?.at(-1) ?? 0x80) < 0x80;
      line += countLineBreaks(text);
      return text;
    } catch {
      const readable = new TextDecoder(decoder.encoding).decode(chunk).slice(3).split('\ufffd')[0];
      throw undecodable(
        decoder.encoding,
        marked !== undefined,
        line + countLineBreaks(readable ?? ''),
      );
    }
  };

  // DOS programs end a file with Ctrl-Z, so the last text is held back until it is known as such.
  let last = '';
  for await (const chunk of all) {
    const text = decode(chunk);
    if (text === '') continue;
    if (last !== '') yield last;
    last = text;
  }
  last += decode();
  yield last.endsWith('\x1a') ? last.slice(0, -1) : last;
}
