import { masksOf } from '../../schema/mapping-options.js';
import { lakeName } from '../../schema/names.js';
import { ConventionDetector, type Conventions } from '../shared/records/conventions.js';
import type { DeclaredField } from '../shared/records/fields.js';
import { Unreadable } from '../shared/records/limits.js';
import { PlainRows, type RecordBatch } from '../shared/records/plain-rows.js';
import type { FileToRead, OpenedFile } from './formats/index.js';
import { GrowthWatch, type Version } from './growth.js';

export interface Findings {
  conventions: Conventions;
  isDelimited: boolean;
  /** Declared columns that its header lacks. */
  lacking: string[];
  /** Only where earlier versions were given. */
  watch?: GrowthWatch;
}

/** Sees a file's records in order, and says whether and how the file can be loaded. */
export class Inspector {
  private readonly watch: GrowthWatch | undefined;
  private readonly detector: ConventionDetector;
  private hasGoodRecord = false;
  private firstProblem: string | undefined;

  constructor(
    private readonly file: FileToRead,
    private readonly format: Omit<OpenedFile, 'batches'>,
    earlier: Version[] | undefined,
  ) {
    this.watch = earlier && new GrowthWatch(earlier);
    this.detector = new ConventionDetector(file.fields);
  }

  see(batch: RecordBatch): void {
    if (batch instanceof PlainRows) {
      this.watch?.seeRows(batch);
      this.detector.observeRows(batch);
      this.hasGoodRecord = true;
      return;
    }
    for (const record of batch) {
      this.watch?.see(record);
      if ('problem' in record) {
        this.firstProblem ??= `Line ${record.line}: ${record.problem}`;
      } else {
        this.detector.observe(record.fields, record.line);
        this.hasGoodRecord = true;
      }
    }
  }

  /** Of the records so far. Throws Unreadable if they are of a file that must be set aside. */
  findings(): Findings {
    const { detector, hasGoodRecord, firstProblem, watch } = this;
    const { isDelimited, writesPoints } = this.format;
    if (!hasGoodRecord && firstProblem !== undefined) {
      throw new Unreadable(`None of its rows can be read. ${firstProblem}`);
    }

    const missing = hasGoodRecord ? detector.missing() : [];
    const lacksAll = missing.length === this.file.fields.length;
    const needed = missing.find(
      (field) => lacksAll || field.isKey || (isDelimited && this.isMasked(field)),
    );
    if (needed) {
      const settings = isDelimited ? '' : ", or the table's `records` if an object wraps the list";
      throw new Unreadable(
        `It has no field "${needed.from}". Check the column's \`from\`${settings}.`,
      );
    }
    const lacking = isDelimited ? missing.map(({ from }) => from) : [];
    return { conventions: detector.settle(writesPoints), isDelimited, lacking, watch };
  }

  /** Under a header that is spelled otherwise, its values would reach `payload` unmasked. */
  private isMasked({ column }: DeclaredField): boolean {
    return masksOf(this.file.table).some(([name]) => lakeName(name) === column);
  }
}
