// Finds the cells of rows that keep to RFC 4180, without copying them. The parser does all others.
import type { CsvLayout } from './csv-layout.js';

const [LINE_FEED, RETURN] = [0x0a, 0x0d];
const MOST_CELLS = 16 * 1024;
const NO_QUOTE = -1;
// A scan never waits while it holds cells, so all files share it.
const BOUNDS = new Int32Array(MOST_CELLS * 2);

/** `full`: its cells do not fit in `bounds`. `irregular`: a quote does not end its field. */
type Outcome = 'plain' | 'escaped' | 'unfinished' | 'full' | 'irregular';

function isSymbol(text: unknown): text is string {
  return typeof text === 'string' && /^[\t -~]$/.test(text);
}

export class CsvScanner {
  /** The start and the end of each cell, without its quotes. */
  readonly bounds = BOUNDS;
  /** After a whole row: where its bounds end, and where the next row starts. */
  boundsEnd = 0;
  next = 0;

  /** Undefined for a dialect that only the parser knows. */
  static for({ delimiter, quote, escape, trim }: CsvLayout['parser']): CsvScanner | undefined {
    if (trim || !isSymbol(delimiter)) return undefined;
    if (quote === false) return new CsvScanner(delimiter.charCodeAt(0), NO_QUOTE);
    if (!isSymbol(quote) || quote !== escape || quote === delimiter) return undefined;
    return new CsvScanner(delimiter.charCodeAt(0), quote.charCodeAt(0));
  }

  private constructor(
    private readonly delimiter: number,
    private readonly quote: number,
  ) {}

  /** An `escaped` row has a line break or a doubled quote in a cell. */
  scanRow(bytes: Buffer, start: number, boundsStart: number): Outcome {
    const { bounds, delimiter, quote } = this;
    const { length } = bytes;
    const highestEnd = Math.max(delimiter, RETURN);
    let outcome: Outcome = 'plain';
    let at = start;
    for (let slot = boundsStart; slot < bounds.length; slot += 2) {
      if (at < length && bytes[at] === quote) {
        bounds[slot] = ++at;
        for (; at + 1 < length; at++) {
          const byte = bytes[at];
          if (byte === quote && bytes[at + 1] !== quote) break;
          if (byte === quote || byte === LINE_FEED || byte === RETURN) outcome = 'escaped';
          if (byte === quote) at++;
        }
        bounds[slot + 1] = at++;
      } else {
        bounds[slot] = at;
        for (; at < length; at++) {
          const byte = bytes[at] ?? 0;
          if (byte > highestEnd) continue;
          if (byte === delimiter || byte === LINE_FEED || byte === RETURN) break;
        }
        bounds[slot + 1] = at;
      }

      if (at >= length) return 'unfinished';
      const after = bytes[at++];
      if (after === delimiter) continue;
      if (after !== LINE_FEED && after !== RETURN) return 'irregular';
      if (after === RETURN && at === length) return 'unfinished';
      this.next = after === RETURN && bytes[at] === LINE_FEED ? at + 1 : at;
      this.boundsEnd = slot + 2;
      return outcome;
    }
    return 'full';
  }

  /** Of the last whole row, which must be the only one in `bounds`. */
  cells(bytes: Buffer): string[] {
    const quote = String.fromCharCode(this.quote);
    const cells: string[] = [];
    for (let slot = 0; slot < this.boundsEnd; slot += 2) {
      const start = this.bounds[slot] ?? 0;
      const text = bytes.toString('utf8', start, this.bounds[slot + 1]);
      const isQuoted = start > 0 && bytes[start - 1] === this.quote;
      cells.push(isQuoted ? text.replaceAll(quote + quote, () => quote) : text);
    }
    return cells;
  }
}
