// Takes the tasks of one layer through Athena. It never waits: whoever drives it calls `advance`
// again later, and may do so from another process, since all that it knows is in its progress.
import { hash } from 'node:crypto';
import type { AthenaStep, Task, TaskOutcome } from '../../plan/plan.js';
import type { Query, QueryEnd, QueryService } from './query-service.js';

/** An account may have as few as 20, which analysts need too. */
export const MOST_QUERIES_AT_ONCE = 8;

export interface TaskProgress {
  /** The index of the step that is under way, or comes next. */
  at: number;
  query?: Query;
  fragments: Record<string, string>;
  scannedBytes: number;
  startedAt: number;
  endedAt?: number;
  error?: string;
  /** Nothing has gone wrong, but Spark has to do it. */
  isForSpark?: boolean;
}

/** By task id. */
export type LayerProgress = Partial<Record<string, TaskProgress>>;

/** After `failed` no query is running, so Spark may take the layer over. */
export type LayerState = 'running' | 'done' | 'failed';

/** Once Spark has to start for one task, it does the others for little more. */
export function isForAthena(tasks: Task[]): boolean {
  return tasks.every((task) => task.athena !== undefined);
}

export class LayerRun {
  constructor(
    private readonly service: QueryService,
    private readonly loadId: string,
    private readonly tasks: Task[],
    private readonly progress: LayerProgress,
    /** Makes the progress outlast this process. */
    private readonly save: () => Promise<void> = () => Promise.resolve(),
  ) {}

  async advance(): Promise<LayerState> {
    for (const task of this.tasks) await this.collect(task);
    if (!Object.values(this.progress).some((it) => it?.error ?? it?.isForSpark)) {
      for (const task of this.tasks) await this.chooseQuery(task);
    }

    // A query is on record before it starts, so that none can run unknown.
    await this.save();
    const unstarted = this.queries().filter(({ id }) => id === undefined);
    for (const query of unstarted) query.id = await this.service.start(query);
    if (unstarted.length > 0) await this.save();

    if (this.queries().length > 0) return 'running';
    return this.tasks.every(({ id }) => this.progress[id]?.endedAt) ? 'done' : 'failed';
  }

  outcomes(): TaskOutcome[] {
    return this.tasks.map(({ id }) => {
      const { startedAt = 0, endedAt = 0, scannedBytes } = this.progress[id] ?? {};
      return { id, status: 'done', scannedBytes, millis: endedAt - startedAt };
    });
  }

  failures(): { id: string; warning: string }[] {
    return this.tasks.flatMap(({ id }) => {
      const error = this.progress[id]?.error;
      return error ? { id, warning: `Athena could not load it, so Spark took over. ${error}` } : [];
    });
  }

  private queries(): Query[] {
    return Object.values(this.progress).flatMap((progress) => progress?.query ?? []);
  }

  private async collect({ id, athena = [] }: Task): Promise<void> {
    const progress = this.progress[id];
    if (progress?.query === undefined) return;
    const [queryId, step] = [progress.query.id, athena[progress.at]];
    const end = queryId === undefined ? undefined : await this.service.endOf(queryId);
    if (queryId === undefined || end === undefined) return;

    progress.scannedBytes += end.scannedBytes;
    if (step) await this.takeResult(progress, step, queryId, end);
    delete progress.query;
  }

  private async takeResult(
    progress: TaskProgress,
    step: AthenaStep,
    queryId: string,
    { error }: QueryEnd,
  ): Promise<void> {
    if (error !== undefined) return void (progress.error = error);

    const isQuery = step.kind !== 'staging' && step.kind !== 'write';
    const row = isQuery ? await this.service.firstRow(queryId) : undefined;
    if (step.kind === 'assert' && row) return void (progress.error = step.message);
    if (step.kind === 'fragments') {
      if (!row) return void (progress.isForSpark = true);
      step.marks.forEach((mark, index) => (progress.fragments[mark] = row?.[index] ?? ''));
    }
    progress.at += step.kind === 'skip' && row ? 1 + step.steps : 1;
  }

  private async chooseQuery({ id, needs, athena = [] }: Task): Promise<void> {
    const isOpen = (other: Task): boolean => !this.progress[other.id]?.endedAt;
    const known = this.progress[id];
    if (known?.query ?? known?.endedAt) return;
    if (this.tasks.some((other) => needs.includes(other.id) && isOpen(other))) return;
    if (this.queries().length >= MOST_QUERIES_AT_ONCE) return;

    const progress = known ?? { at: 0, fragments: {}, scannedBytes: 0, startedAt: Date.now() };
    this.progress[id] = progress;
    const step = athena[progress.at];
    if (step === undefined) return void (progress.endedAt = Date.now());

    const sql =
      step.kind === 'staging'
        ? await this.service.stage(step)
        : step.sql.replace(/\{\{fragment \d+\}\}/g, (mark) => progress.fragments[mark] ?? mark);
    progress.query = { sql, token: hash('sha256', [this.loadId, id, progress.at, sql].join()) };
  }
}
