import { type DateOrder, hasShortYear, orderShown } from '../../../conversions/date-spellings.js';
import type { Fields } from '../../../conversions/json-value.js';
import {
  type DecimalSeparator,
  separatorShown,
  withoutUnit,
} from '../../../conversions/numbers.js';
import { PlainNumber } from '../../../conversions/plain-number.js';
import { startsWithYear } from '../../../conversions/plain-time.js';
import type { TextOptions } from '../../../conversions/text-values.js';
import type { DeclaredField } from './fields.js';
import { Unreadable } from './limits.js';
import type { PlainRows } from './plain-rows.js';

/** What a file has shown of its spellings, by column. */
export type Conventions = Map<string, TextOptions>;

/** The first line at which a column showed each spelling. */
type Shown = Map<string, number>;

interface Question {
  answers: string[];
  shownBy(text: string): string | undefined;
  /** Gives a quick look at a cell's bytes, which is true only if it can add nothing to `shown`. */
  knownIn(shown: Shown): (bytes: Buffer, start: number, end: number) => boolean;
  doubt: string;
  remedy: string;
}

interface Watched {
  field: DeclaredField;
  question?: Question;
  shown: Shown;
}

const SHORT_YEAR = 'short-year';
const WITH_POINT = new PlainNumber('.');
const WITH_COMMA = new PlainNumber(',');

const DATE_ORDER: Question = {
  answers: ['day-first', 'month-first'],
  shownBy: (text) => orderShown(text) ?? (hasShortYear(text) ? SHORT_YEAR : undefined),
  knownIn: () => startsWithYear,
  doubt: 'a date that could have the day or the month first',
  remedy: "Set the column's format, such as format: 'dd/MM/yyyy' or format: 'MM/dd/yy HH:mm'.",
};

const SEPARATOR: Question = {
  answers: ['.', ','],
  shownBy(text) {
    const shown = separatorShown(text);
    return shown === 'either' && text.includes('.') ? 'either-point' : shown;
  },
  knownIn(shown) {
    const [point, comma] = [shown.has('.'), shown.has(',')];
    const [eitherPoint, eitherComma] = [shown.has('either-point'), shown.has('either')];
    return (bytes, start, end) => {
      if (WITH_POINT.read(bytes, start, end)) {
        if (WITH_POINT.decimals === 0) return true;
        return WITH_POINT.couldBeGrouped(bytes, start) ? eitherPoint : point;
      }
      if (!WITH_COMMA.read(bytes, start, end)) return false;
      return WITH_COMMA.couldBeGrouped(bytes, start) ? eitherComma : comma;
    };
  },
  doubt: 'a number whose point or comma could mark decimals or thousands',
  remedy: "Set the column's decimalSeparator to '.' or ','.",
};

function questionOf({ config }: DeclaredField): Question | undefined {
  if (config.type === 'date' || config.type === 'timestamp') {
    return config.format === undefined ? DATE_ORDER : undefined;
  }
  const isNumber = /^(int|long|double|decimal)/.test(config.type);
  return isNumber && config.decimalSeparator === undefined ? SEPARATOR : undefined;
}

/** Watches all of a file's records, to settle the spellings that one value alone leaves open. */
export class ConventionDetector {
  private readonly found = new Set<DeclaredField>();
  private readonly watched: Watched[];

  constructor(fields: DeclaredField[]) {
    this.watched = fields.map((field) => ({
      field,
      question: questionOf(field),
      shown: new Map(),
    }));
  }

  observe(record: Fields, line: number): void {
    for (const watched of this.watched) this.observeField(watched, record, line);
  }

  observeRows(rows: PlainRows): void {
    const indexes = this.watched.map(({ field }) => rows.names.indexOf(field.from));
    if (indexes.includes(-1)) {
      for (const { fields, line } of rows) this.observe(fields, line);
      return;
    }
    this.watched.forEach((watched, at) => this.observeColumn(watched, rows, indexes[at] ?? 0));
  }

  /** The fields that no record had. */
  missing(): DeclaredField[] {
    return this.watched.map(({ field }) => field).filter((field) => !this.found.has(field));
  }

  /** `writesPoints`: the format itself says that 1.234 has decimals, unless the file shows better. */
  settle(writesPoints: boolean): Conventions {
    const conventions: Conventions = new Map();
    for (const { field, question, shown } of this.watched) {
      const answer = question && this.answer(field, question, shown, writesPoints);
      if (answer === undefined) continue;
      conventions.set(
        field.column,
        question === DATE_ORDER
          ? { dateOrder: answer as DateOrder }
          : { decimalSeparator: answer as DecimalSeparator },
      );
    }
    return conventions;
  }

  private observeField({ field, question, shown }: Watched, record: Fields, line: number): void {
    const value = field.read(record);
    if (value !== undefined) this.found.add(field);
    if (question === undefined || typeof value !== 'string') return;

    const spelling = question.shownBy(withoutUnit(value.trim(), field.config.unit));
    if (spelling !== undefined && !shown.has(spelling)) shown.set(spelling, line);
  }

  private observeColumn(watched: Watched, rows: PlainRows, index: number): void {
    const { field, question, shown } = watched;
    this.found.add(field);
    if (question === undefined) return;

    const hasUnit = field.config.unit !== undefined;
    let isKnown = question.knownIn(shown);
    for (let row = 0; row < rows.length; row++) {
      const start = rows.start(row, index);
      const end = rows.end(row, index);
      if (start === end || (!hasUnit && isKnown(rows.bytes, start, end))) continue;

      const before = shown.size;
      this.observeField(watched, rows.fields(row, [index]), rows.firstLine + row);
      if (shown.size > before) isKnown = question.knownIn(shown);
    }
  }

  private answer(
    field: DeclaredField,
    { answers, doubt, remedy }: Question,
    shown: Shown,
    writesPoints: boolean,
  ): string | undefined {
    const refuse = (has: string): Unreadable =>
      new Unreadable(`Column ${field.configName} has ${has}. ${remedy}`);

    if (shown.has(SHORT_YEAR)) {
      throw refuse(`a date with a two-digit year at line ${shown.get(SHORT_YEAR)}`);
    }
    const own = answers.filter((answer) => shown.has(answer));
    if (own.length > 1) {
      const lines = own.map((answer) => shown.get(answer)).join(' and ');
      throw refuse(`spellings that contradict each other, at lines ${lines}`);
    }
    const openLine = shown.get('either') ?? shown.get('either-point');
    if (own.length === 1 || openLine === undefined) return own[0];

    const others = answers.filter((answer) => this.watched.some((one) => one.shown.has(answer)));
    if (others.length === 1) return others[0];
    if (others.length === 0 && writesPoints && !shown.has('either')) return '.';
    throw refuse(`${doubt} at line ${openLine}, and nothing else in the file settles it`);
  }
}
