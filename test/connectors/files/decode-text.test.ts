import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeText } from '../../../lib/connectors/shared/records/decode-text.js';

// Chunks of ASCII, halves of a character, and a byte-order mark that is text in mid-file.
const chunk = fc.constantFrom('61622c', '0a', 'c3', 'a9', 'c3a9', 'efbbbf', '');

it('reads UTF-8 as if it came in one piece', async () => {
  const property = fc.asyncProperty(fc.array(chunk, { maxLength: 6 }), async (texts) => {
    const chunks = texts.map((hex) => Buffer.from(hex, 'hex'));
    const read = await Readable.from(decodeText(Readable.from(chunks)))
      .toArray()
      .then(
        (parts) => parts.join(''),
        () => 'refused',
      );
    const whole = await Promise.resolve(Buffer.concat(chunks))
      .then((bytes) => new TextDecoder('utf-8', { fatal: true }).decode(bytes))
      .catch(() => 'refused');
    expect(read).toBe(whole);
  });
  await fc.assert(property, { seed: 4, numRuns: 1000 });
});
