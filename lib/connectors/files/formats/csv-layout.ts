import type { Options } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import { type DeclaredField, looseName } from '../../shared/records/fields.js';
import { LONGEST_RECORD, Unreadable } from '../../shared/records/limits.js';
import type { FilesTableConfig } from '../config.js';

export const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_ROWS = 200;
const LAST_HEADER_ROW = 50;

export const MOST_CELLS = 100_000;

export interface CsvLayout {
  parser: Options & { delimiter: string };
  /** The cells of the header line, as the file has them. */
  header: string[];
  /** Each cell's field, spelled as in the config if it is declared. Undefined where it has none. */
  names: (string | undefined)[];
  /** How many rows, empty ones included, stand before the first that can hold data. */
  firstDataRow: number;
  /** How many cells a row has. */
  width: number;
  /** How many declared fields its header has. */
  score: number;
}

interface Candidate {
  delimiter: string;
  rows: string[][];
  header: string[];
  firstDataRow: number;
  score: number;
}

export function isBlank(cells: string[]): boolean {
  return cells.every((cell) => cell.trim() === '');
}

/** What psql and sqlcmd print around a result: a line below the header, and a count of rows. */
export function isDecoration(cells: string[]): boolean {
  if (cells.length === 1) return /^(-+(\+-+)+|\(\d+ rows?( affected)?\))$/.test(cells[0] ?? '');
  return cells.every((cell) => /^-+$/.test(cell)) && cells.some((cell) => cell.length > 2);
}

function parserOptions(table: FilesTableConfig, delimiter: string): CsvLayout['parser'] {
  const isDump = table.escape === 'dump';
  return {
    delimiter,
    // In a dump between tabs, a quote is text.
    quote: table.quote ?? (isDump && delimiter === '\t' ? false : '"'),
    escape: (!isDump && table.escape) || table.quote || '"',
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    // The rest of such a row stays one text, where millions of cells would outgrow a worker.
    ignore_last_delimiters: MOST_CELLS,
    // An inch mark in an unquoted field is ordinary text.
    relax_quotes: true,
    max_record_size: LONGEST_RECORD,
  };
}

function sampleRows(sample: string, isWhole: boolean, options: Options): string[][] {
  const rows = parse(sample, { ...options, to: SAMPLE_ROWS, skip_records_with_error: true });
  return isWhole || rows.length < 2 ? rows : rows.slice(0, -1);
}

/** Lines that could be the header: each one alone, and each two read as one. */
function* headersIn(rows: string[][]): Generator<Pick<Candidate, 'header' | 'firstDataRow'>> {
  const top = rows.slice(0, LAST_HEADER_ROW);
  for (const [index, header] of top.entries()) {
    const firstDataRow = index + 1;
    yield { header, firstDataRow };
    // Loggers write the header as a comment: `# time,value`.
    const [first = '', ...rest] = header;
    if (/^#+ ?\S/.test(first)) {
      yield { header: [first.replace(/^#+ ?/, ''), ...rest], firstDataRow };
    }
  }
  for (const [index, lower] of top.slice(1).entries()) {
    const header = lower.map((cell, at) => `${top[index]?.[at] ?? ''} ${cell}`.trim());
    yield { header, firstDataRow: index + 2 };
  }
}

/** Ends at the first header that has every declared field. */
function* candidatesOf(
  rows: string[][],
  delimiter: string,
  { fields: given }: FilesTableConfig,
  fields: DeclaredField[],
): Generator<Candidate> {
  if (given) {
    const score = rows.filter((row) => row.length === given.length).length + 1;
    yield { delimiter, rows, header: given, firstDataRow: 0, score };
    return;
  }
  for (const candidate of headersIn(rows)) {
    const present = new Set(candidate.header.map(looseName));
    const score = fields.filter(({ from }) => present.has(looseName(from))).length;
    yield { ...candidate, delimiter, rows, score };
    if (score === fields.length) return;
  }
}

function namesOf(header: string[], fields: DeclaredField[]): (string | undefined)[] {
  const cells = header.map((cell) => cell.trim());
  const asked = new Set(fields.map(({ from }) => from));
  const taken = new Set<string>();

  return cells.map((cell, index) => {
    if (cell === '') return undefined;
    const near = [...asked].find(
      (from) => looseName(from) === looseName(cell) && !cells.includes(from),
    );
    const name = asked.has(cell) ? cell : (near ?? cell);
    if (!taken.has(name)) {
      taken.add(name);
      return name;
    }
    // A mask on the name also covers it in this spelling.
    if (!asked.has(name)) return `${name}[${index + 1}]`;
    throw new Unreadable(`Its header has "${name}" twice. Rename or remove one of the two.`);
  });
}

/** Some programs end the header, or else every row, with one delimiter too many. */
function widthOf({ header, rows, firstDataRow }: Candidate): number {
  const data = rows
    .slice(firstDataRow)
    .filter((row) => !isBlank(row) && !isDecoration(row) && !row[0]?.startsWith('# '));
  const width = data[0]?.length ?? header.length;
  const agree = data.every((row) => row.length === width && isBlank(row.slice(header.length)));
  return agree && isBlank(header.slice(width)) ? width : header.length;
}

function bestOf(candidates: Iterable<Candidate>, leader?: Candidate): Candidate | undefined {
  for (const next of candidates) if (next.score > (leader?.score ?? 0)) leader = next;
  return leader;
}

function layoutOf(
  best: Candidate,
  parser: CsvLayout['parser'],
  fields: DeclaredField[],
): CsvLayout {
  const { header, firstDataRow, score } = best;
  const names = namesOf(header, fields);
  return { parser, header, firstDataRow, names, width: widthOf(best), score };
}

/** Finds the delimiter and the header line: those under which most declared fields appear. */
export function findLayout(
  sample: string,
  isWhole: boolean,
  table: FilesTableConfig,
  fields: DeclaredField[],
): CsvLayout {
  const known = table.delimiter ?? (table.format === 'tsv' ? '\t' : undefined);
  let best: Candidate | undefined;
  for (const delimiter of known === undefined ? DELIMITERS : [known]) {
    const rows = sampleRows(sample, isWhole, parserOptions(table, delimiter));
    best = bestOf(candidatesOf(rows, delimiter, table, fields), best);
    if (!table.fields && best?.score === fields.length) break;
  }
  if (best === undefined) {
    throw new Unreadable(
      `None of its first ${LAST_HEADER_ROW} lines is a header with a declared column. Check each ` +
        "column's `from` and the table's `delimiter`, or set `fields` if it has no header line.",
    );
  }

  // A header with spaces around its names shows that the file's spaces are only layout.
  const parser = parserOptions(table, best.delimiter);
  const rest = best.header.slice(1);
  if (rest.length > 0 && rest.every((cell) => cell.startsWith(' ')) && best.delimiter !== '\t') {
    parser.trim = true;
    best.rows = sampleRows(sample, isWhole, parser);
    if (rest.some((cell) => cell.includes('"'))) {
      best.header = best.rows[best.firstDataRow - 1] ?? [];
    }
  }
  return layoutOf(best, parser, fields);
}

/** The same for rows whose cells are apart already. Undefined when none is a header. */
export function layoutOfRows(
  rows: string[][],
  table: FilesTableConfig,
  fields: DeclaredField[],
): CsvLayout | undefined {
  const best = bestOf(candidatesOf(rows.slice(0, SAMPLE_ROWS), ',', table, fields));
  return best && layoutOf(best, parserOptions(table, ','), fields);
}
