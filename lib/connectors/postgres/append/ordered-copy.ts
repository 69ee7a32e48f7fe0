import { LakeError } from '../../../errors.js';
import type { ExtractJob } from '../../shared/copying.js';
import { UNLIMITED } from '../../shared/quota.js';
import { CopyDecoder, type RowFilter } from '../copy-decoder.js';
import { selectSql } from '../select.js';
import type { Session } from '../session.js';
import type { SourceTable } from '../table.js';
import type { Cursor } from './cursor.js';
import type { Tracker } from './tracker.js';

/** How long past the deadline the server may take to reach a point where reading can stop. */
const OVERTIME_MILLIS = 60_000;

/** Copies rows in the order of the cursor, and pauses between two values when it is time. */
export class OrderedCopy {
  /** Rows given to the sink. */
  taken = 0;
  /** The value of the first of them that a tracker decided on. */
  firstTaken: bigint | null = null;
  /** The deadline or a full file ended the copy after the rows with this value. */
  pausedAfter: bigint | null = null;
  /** The tracker ended the copy at a row with this value. */
  heldAt: bigint | null = null;

  private isPausing = false;
  private lastValue: bigint | null = null;

  constructor(
    private readonly session: Session,
    private readonly table: SourceTable,
    private readonly cursor: Cursor,
    private readonly job: ExtractJob,
    private readonly tracker?: Tracker,
  ) {}

  /** Once it has paused or held back, the session is closed. */
  run(conditions: string[]): Promise<void> {
    const tooSlow = new LakeError(
      `${this.table.relation.sql} did not give its rows in a worker's time. Create an index on ` +
        `"${this.cursor.attribute.name}", or raise extraction.workerTime.`,
    );
    return this.session.until(this.job.deadline + OVERTIME_MILLIS, tooSlow, async () => {
      for (const condition of conditions) {
        if (!(await this.copy(condition))) return;
      }
    });
  }

  private async copy(condition: string): Promise<boolean> {
    const { cursor, tracker } = this;
    const { sink, deadline, quota = UNLIMITED } = this.job;
    const { table, leading } = this.layout();
    const select = `${selectSql(table, leading)} WHERE ${condition} ORDER BY ${cursor.sql}`;
    const decoder = new CopyDecoder(table, sink, leading.length);
    const takenBefore = this.taken;

    for await (const chunk of this.session.copy(select)) {
      // A filter costs an allocation for each row, so a range goes without one until it must pause.
      if (tracker !== undefined || this.isPausing) decoder.filter = this.filter;
      const before = decoder.seen;
      const goesOn = decoder.push(chunk);
      this.taken = takenBefore + decoder.taken;
      if (!goesOn) return false;

      await sink.drain();
      await quota.pace(decoder.seen - before);
      this.isPausing = this.taken > 0 && (sink.isDue() || Date.now() >= deadline);
    }
    return true;
  }

  /** A row starts with the cursor's value. Where a field has the same bytes, they are sent once. */
  private layout(): { table: SourceTable; leading: string[] } {
    const { table, cursor, tracker } = this;
    const others = tracker?.leadingSql ?? [];
    const own = table.fields.find((field) => cursor.isSentAs(field));
    if (own === undefined || others.length > 0) {
      return { table, leading: [cursor.binarySql(), ...others] };
    }
    const fields = [own, ...table.fields.filter((field) => field !== own)];
    return { table: { ...table, fields }, leading: [] };
  }

  private readonly filter: RowFilter = (leading) => {
    const value = leading(0);
    if (this.isPausing && this.lastValue !== null && value !== this.lastValue) {
      this.pausedAfter = this.lastValue;
      return 'stop';
    }
    this.lastValue = value;

    const decision = this.tracker?.decide(leading) ?? 'take';
    if (decision === 'take') this.firstTaken ??= value;
    if (decision === 'stop') this.heldAt = value;
    return decision;
  };
}
