import { finished } from 'node:stream/promises';
import { CsvError, parse } from 'csv-parse';
import type { SourceRecord } from '../../../conversions/json-value.js';
import { countLineBreaks } from '../../shared/records/decode-text.js';
import { LONGEST_RECORD, tooLong, Unreadable } from '../../shared/records/limits.js';
import type { FilesTableConfig } from '../config.js';
import type { CsvLayout } from './csv-layout.js';
import { quoted, type RowReader } from './csv-rows.js';
import { unescapeCell } from './dump-escapes.js';

// More than the parser ever holds back while it looks ahead.
const LOOK_AHEAD = 64;

function openQuote(line: number): Unreadable {
  return new Unreadable(
    `A quote in the row at line ${line} is not closed where its field ends. The file may have ` +
      'been cut short; if quotes are ordinary text in it, set quote: false on the table.',
  );
}

/** The parser lets an unclosed quote run on to the next row's first quote, and keeps it as text. */
function hasSwallowedRows(cell: string, source: string): boolean {
  return cell.startsWith('"') && !source.includes(quoted(cell));
}

/** Reads any dialect. `texts` start with a row, which is at `line`. */
export async function* parsedRecords(
  texts: AsyncIterable<string>,
  layout: CsvLayout,
  reader: RowReader,
  table: FilesTableConfig,
  line = 1,
): AsyncGenerator<SourceRecord[]> {
  const rows: string[][] = [];
  const parser = parse(layout.parser).on('data', (cells: string[]) => rows.push(cells));
  const ended = finished(parser);
  ended.catch(() => undefined);
  let unread = '';
  function readRow(cells: string[]): SourceRecord | [] {
    const first = line++;
    for (const cell of cells) {
      if (!cell.includes('\n') && !cell.includes('\r')) continue;
      if (table.escape === undefined && hasSwallowedRows(cell, unread)) throw openQuote(first);
      line += countLineBreaks(cell);
    }
    return reader.read(table.escape === 'dump' ? cells.map(unescapeCell) : cells, first) ?? [];
  }
  const takeRecords = (): SourceRecord[] => rows.splice(0).flatMap(readRow);

  try {
    for await (const text of texts) {
      unread += text;
      await new Promise<void>((resolve, reject) => {
        parser.write(text, (error) => (error ? reject(error) : resolve()));
      });
      if (rows.length > 0) {
        yield takeRecords();
        unread = unread.slice(-text.length - LOOK_AHEAD);
      }
      // The parser's own limit does not count delimiters, of which a row could have any number.
      if (unread.length - text.length > LONGEST_RECORD) throw tooLong(line);
    }
    parser.end();
    await ended;
    yield takeRecords();
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The parser's message quotes the file, so it is not passed on.
    takeRecords();
    throw error.code === 'CSV_MAX_RECORD_SIZE' ? tooLong(line) : openQuote(line);
  } finally {
    parser.destroy();
  }
}
