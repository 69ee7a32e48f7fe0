import type { Fields, SourceRecord } from '../../../conversions/json-value.js';
import { type DeclaredField, looseName } from '../../shared/records/fields.js';
import { Unreadable } from '../../shared/records/limits.js';
import { setCell } from '../../shared/records/plain-rows.js';
import type { FilesTableConfig } from '../config.js';
import { type CsvLayout, isBlank, isDecoration, MOST_CELLS } from './csv-layout.js';

const MOST_HEADER_LINES = 2;
const LONGEST_CHARACTER = 4;
const LOWER_CASE = 0x2020;
const SECOND_HEADER =
  'The row looks like a second header line. If it is one, set skipAfterHeader: 1 on the table, or more for several.';
/** `#123` is more likely a value. */
const HASH_COMMENT = /^#(\s|#|$)/;
const COMMENT =
  "The row looks like a comment. If it is one, set comment: '#' on the table, and else comment: false.";

function otherHeader(line: number): Unreadable {
  return new Unreadable(
    `The row at line ${line} is a header that differs from the file's other one. Send each part ` +
      'as a file of its own.',
  );
}

/** After a byte-order mark in mid-file, the parser leaves a cell's quotes on it. */
function nameIn(cell: string): string {
  return looseName(cell.replaceAll('"', ''));
}

export function quoted(cell: string): string {
  return `"${cell.replaceAll('"', '""')}"`;
}

/** Whether it is a number or a date, or says that one is missing. */
function looksLikeValue(text: string): boolean {
  return /^\W*(\d|(nan|inf|infinity|n\/?a|null|none)$)|\d{4}/i.test(text.trim());
}

function isPrintable(byte: number): boolean {
  return byte > 0x20 && byte < 0x7f;
}

/** A cell's first and last letter in either case, as a number. Zero unless both are ASCII. */
function endsOf(bytes: Buffer, start: number, end: number): number {
  const first = bytes[start] ?? 0;
  const last = bytes[end - 1] ?? 0;
  return isPrintable(first) && isPrintable(last) ? (first << 8) | last | LOWER_CASE : 0;
}

/** Tells a table's rows from its headings and comments, and gives their cells names. */
export class RowReader {
  private headingsLeft: number;
  /** The first cells of the comments above the header. */
  private readonly commentStarts = new Set<string>();
  private hasSeenHeading = false;
  private rowNumber = 0;
  private hasSeenData = false;
  private readonly headerCells: Set<string>;
  private readonly headerNames: string[];
  private readonly headerEnds = new Uint8Array(2 ** 15);
  private readonly commentMark: string;

  constructor(
    private readonly layout: CsvLayout,
    private readonly fields: DeclaredField[],
    private readonly table: FilesTableConfig,
  ) {
    this.headingsLeft = table.skipAfterHeader ?? 0;
    const cells = layout.header.map((cell) => cell.trim().toLowerCase());
    this.headerCells = new Set(cells.filter((cell) => cell !== ''));
    this.headerNames = cells.map(nameIn);
    for (const bytes of cells.map((cell) => Buffer.from(cell))) {
      this.headerEnds[endsOf(bytes, 0, bytes.length)] = 1;
    }
    this.commentMark = table.comment || '#';
  }

  /**
   * Whether `read` would make a plain record of a row of the full width, judged by its first and
   * its last cell. Each is given by the place in `bounds` of its start, which its end follows.
   */
  isSurelyData(bytes: Buffer, bounds: Int32Array, first: number, last: number): boolean {
    const start = bounds[first] ?? 0;
    if (!this.hasSeenData || start === bounds[first + 1]) return false;
    const byte = bytes[start] ?? 0;
    const initial = isPrintable(byte)
      ? String.fromCharCode(byte)
      : bytes
          .toString('utf8', start, start + LONGEST_CHARACTER)
          .charAt(0)
          .trim();
    if (initial <= ' ' || initial === this.commentMark[0]) return false;
    return !this.isHeaderCell(bytes, bounds, first) && !this.isHeaderCell(bytes, bounds, last);
  }

  read(given: string[], line: number): SourceRecord | undefined {
    const { layout } = this;
    // A logger that loses power leaves zero bytes where it was about to write.
    const cells = given[0]?.startsWith('\0')
      ? given.with(0, given[0].replace(/^\0{2,}/, ''))
      : given;
    const rowsToData = layout.firstDataRow - this.rowNumber++;
    if (this.isComment(cells, rowsToData > 1)) return undefined;
    // Files that were joined end to end have a header for each part.
    if (this.resemblesHeader(cells)) {
      if (this.repeatsHeader(cells)) return undefined;
      if (this.hasSeenData || rowsToData > MOST_HEADER_LINES) throw otherHeader(line);
    }
    if (rowsToData > 0 || isBlank(cells)) return undefined;
    if ((!this.hasSeenData || cells.length < layout.width) && isDecoration(cells)) return undefined;

    if (this.mayBeComment(cells)) return { line, problem: COMMENT, text: this.textOf(cells) };

    const isFirst = !this.hasSeenData;
    // A file that lacks the lines to skip must not lose its first rows instead.
    if (isFirst && this.headingsLeft-- > 0 && !this.typedTexts(cells).some(looksLikeValue)) {
      return undefined;
    }
    if (isFirst && cells.length === layout.width && this.isHeading(cells)) {
      this.hasSeenHeading = true;
      return { line, problem: SECOND_HEADER, text: this.textOf(cells) };
    }
    this.hasSeenData = true;
    if (cells.length !== layout.width) {
      const count = cells.length < MOST_CELLS ? cells.length : `${MOST_CELLS} or more`;
      const problem = `The row has ${count} fields, and the header has ${layout.width}.`;
      return { line, problem, text: this.textOf(cells) };
    }
    return { line, fields: this.fieldsOf(cells) };
  }

  private isHeaderCell(bytes: Buffer, bounds: Int32Array, at: number): boolean {
    const start = bounds[at] ?? 0;
    const end = bounds[at + 1] ?? 0;
    const ends = endsOf(bytes, start, end);
    if (start === end || (ends !== 0 && this.headerEnds[ends] === 0)) return false;
    return this.headerCells.has(bytes.toString('utf8', start, end).trim().toLowerCase());
  }

  /** Unless the config says, a file that has comments above its header may have them anywhere. */
  private isComment([first = '']: string[], isAboveHeader: boolean): boolean {
    const { comment } = this.table;
    if (comment !== undefined) return comment !== false && first.startsWith(comment);

    if (!first.startsWith('#')) return false;
    if (isAboveHeader) this.commentStarts.add(first);
    return (
      this.commentStarts.has(first) || (this.commentStarts.size > 0 && HASH_COMMENT.test(first))
    );
  }

  private mayBeComment(cells: string[]): boolean {
    if (this.table.comment !== undefined || !HASH_COMMENT.test(cells[0] ?? '')) return false;
    const texts = this.typedTexts(cells);
    return texts.length > 0 && !texts.some(looksLikeValue);
  }

  private fieldsOf(cells: string[]): Fields {
    const fields: Fields = new Map();
    cells.forEach((cell, index) => setCell(fields, this.layout.names[index], cell, index));
    return fields;
  }

  /** Whether the row has most of the header's names. */
  private resemblesHeader(cells: string[]): boolean {
    // This runs for every row, and next to none gets past its two ends.
    const ends = [cells[0] ?? '', cells.at(-1) ?? ''];
    if (!ends.some((cell) => this.headerCells.has(cell.trim().toLowerCase()))) return false;

    const shared = cells.filter((cell) => cell !== '' && this.headerNames.includes(nameIn(cell)));
    return shared.length > 1 && shared.length * 2 > this.headerCells.size;
  }

  private repeatsHeader(cells: string[]): boolean {
    return cells.every((cell, index) => nameIn(cell) === (this.headerNames[index] ?? ''));
  }

  /** Words such as units stand wherever the table expects numbers and dates. */
  private isHeading(cells: string[]): boolean {
    const texts = this.typedTexts(cells);
    if (texts.some(looksLikeValue)) return false;
    // One word alone is more likely a misfit, unless a heading is above it.
    return (
      texts.length > (this.hasSeenHeading ? 0 : 1) ||
      texts.some((text) => /^\s*[([].*[)\]]\s*$/.test(text))
    );
  }

  private typedTexts(cells: string[]): string[] {
    const record = this.fieldsOf(cells);
    return this.fields
      .filter(({ config }) => /^(int|long|double|decimal|date|timestamp)/.test(config.type))
      .map((field) => field.read(record))
      .filter((value) => typeof value === 'string');
  }

  private textOf(cells: string[]): string {
    const { delimiter } = this.layout.parser;
    const needsQuotes = (cell: string): boolean => cell.includes(delimiter) || /["\r\n]/.test(cell);
    return cells.map((cell) => (needsQuotes(cell) ? quoted(cell) : cell)).join(delimiter);
  }
}
