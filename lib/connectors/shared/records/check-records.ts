import { JsonNumber, type SourceRecord, textOf, toJson } from '../../../conversions/json-value.js';
import { checkColumns, countMisfits } from '../doctor/column-fit.js';
import { failed, type Verdict, warned } from '../doctor/verdicts.js';
import { ConventionDetector } from './conventions.js';
import type { DeclaredField } from './fields.js';

/** Reads sampled records as a load would. Throws Unreadable where their spellings are unclear. */
export function checkRecords(fields: DeclaredField[], sample: RecordSample): Verdict[] {
  const good = sample.records.filter((record) => 'fields' in record);
  const detector = new ConventionDetector(fields);
  for (const record of good) detector.observe(record.fields, record.line);
  const conventions = detector.settle(sample.writesPoints);

  const fits = fields.map((field) => {
    const { type } = field.config;
    const options = { ...field.config, ...conventions.get(field.column) };
    const values = good
      .map((record) => field.read(record.fields) ?? null)
      .filter((one) => one !== null);
    const numbers = values.filter((value) => value instanceof JsonNumber).map(textOf);
    const texts = values.filter((value) => !(value instanceof JsonNumber)).map(textOf);
    const misfits =
      countMisfits(numbers, type, { ...options, decimalSeparator: '.' }) +
      countMisfits(texts, type, options);
    const takesAll = type === 'json' && !sample.isDelimited;
    return { name: field.configName, type, values: values.length, misfits: takesAll ? 0 : misfits };
  });

  const verdicts = checkColumns(fits, sample.records.length);
  const bad = sample.records.filter((record) => 'problem' in record);
  if (bad[0] === undefined) return verdicts;
  const message = `${bad.length} of ${sample.records.length} sampled records would be set aside.`;
  const verdictOf = bad.length === sample.records.length ? failed : warned;
  return [
    ...verdicts,
    verdictOf('types', message, `Correct line ${bad[0].line}: ${bad[0].problem}`),
  ];
}

const SAMPLE_RECORDS = 1000;

export async function firstRecords(
  batches: AsyncIterable<Iterable<SourceRecord>>,
): Promise<SourceRecord[]> {
  let records: SourceRecord[] = [];
  for await (const batch of batches) {
    records = [...records, ...batch];
    if (records.length >= SAMPLE_RECORDS) break;
  }
  return records.slice(0, SAMPLE_RECORDS);
}

export function jsonOf(records: SourceRecord[]): string[] {
  return records.flatMap((record) => ('fields' in record ? toJson(record.fields) : []));
}

export interface RecordSample {
  records: SourceRecord[];
  /** Every value is text. */
  isDelimited: boolean;
  /** The format itself says that 1.234 has decimals. */
  writesPoints: boolean;
}
