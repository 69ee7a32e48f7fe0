import { digest } from './digest.js';
import type { TablePurge } from './exclusion.js';
import type { Subject } from './fold.js';
import { cutHistory, historySteps, historyTable } from './history.js';
import { type Build, type Load, type PendingDelivery, type Rebuild, runsOf } from './inputs.js';
import type { Change, Step, Task } from './plan.js';
import { emptyUnmasked, purgeSteps } from './purge.js';
import { rebuildSteps } from './rebuild.js';
import { countLetters, dropSuperseded, dropTaken } from './rules/letters.js';
import { migrationSteps, moveStored } from './rules/migrations.js';
import { LOAD_COLUMNS } from './sql.js';
import { writeLoad } from './writes.js';

export interface CuratedState {
  /** In the order to apply them. */
  deliveries: PendingDelivery[];
  build?: Build;
  rebuild?: Rebuild;
  purge?: TablePurge;
  /** The tasks of this plan that must come first. */
  needs: string[];
  /** Why it needs a task even without deliveries: a new parent row, new moves, or a replay. */
  due?: 'orphans' | 'moves' | 'replay';
}

function writeSteps(table: Subject, load: Load, state: CuratedState): Step[] {
  const { deliveries, rebuild, due } = state;
  const lastReplace = deliveries.findLastIndex(({ mode }) => mode === 'replace');
  const runs = runsOf(deliveries.slice(Math.max(0, lastReplace)), (delivery) => delivery.load.id);
  const writes = runs.map((run) => ({ load: run[0].load, deliveries: [...run] }));

  // Earlier letters are tried again as a part of each load, so of this one even if it is empty.
  const hasJustAppliedRules = rebuild !== undefined && runs.length === 0;
  if (table.rules && !hasJustAppliedRules && writes.at(-1)?.load.id !== load.id) {
    writes.push({ load, deliveries: [] });
  }
  const letters = due === 'replay' ? 'all' : 'orphans';
  return writes.flatMap((write) => writeLoad(table, write.load, write.deliveries, letters));
}

function definitionOf({ dialect, shape, rules }: Subject): string {
  return digest([shape, rules, dialect.maintenance?.timeTravelDays]);
}

export function curatedSteps(table: Subject, load: Load, state: CuratedState): Step[] {
  const { dialect, shape } = table;
  const { deliveries, rebuild } = state;
  const first = deliveries[0]?.load ?? load;
  const cut = rebuild?.since;
  // Input that a rollback has queued again must come after whatever the history has.
  const quietTime = cut ? new Date(cut.getTime() - 1) : load.loadedAt;
  const isUnchanged = !rebuild && state.build?.definition === definitionOf(table);

  return [
    ...dialect.ensureTable({ ...shape, columns: [...shape.columns, ...LOAD_COLUMNS], isUnchanged }),
    ...(table.rules ? [...migrationSteps(table), dropTaken(table)] : []),
    ...(rebuild ? rebuildSteps(table, rebuild, first) : []),
    ...writeSteps(table, load, state),
    ...(table.rules ? [...moveStored(table, load), ...countLetters(table, first)] : []),
    ...(shape.history
      ? [
          ...dialect.ensureTable(historyTable(shape)),
          ...(cut ? [cutHistory(dialect, shape, cut)] : []),
          ...emptyUnmasked(table, state.purge),
          ...historySteps(table, load, deliveries, quietTime),
        ]
      : []),
    ...(state.purge ? purgeSteps(table, state.purge) : []),
    ...(table.rules && shape.key.length > 0 ? [dropSuperseded(table)] : []),
  ];
}

function changeOf(table: Subject, load: Load, state: CuratedState, definition: string): Change {
  const { deliveries, build, rebuild, due } = state;
  const isLate = deliveries.some((delivery) => delivery.load.id !== load.id);
  // Expired rows do not count as removed, since incremental models are to keep their totals.
  if (rebuild || state.purge?.isErasure || isLate || build?.definition !== definition) {
    return 'rewrites';
  }

  const movesKeys = due === 'moves' || (due === 'replay' && table.rules?.migrations.length);
  const onlyAdds = deliveries.every(({ mode }) => mode === 'append' || mode === 'upsert');
  return onlyAdds && !movesKeys ? 'adds' : 'removes';
}

/** The task that brings a table up to date, unless it already is. */
export function curatedTask(subject: Subject, load: Load, state: CuratedState): Task | undefined {
  const { shape } = subject;
  const { deliveries, build, rebuild, purge, needs, due } = state;
  const definition = definitionOf(subject);
  const hasWork = deliveries.length > 0 || (rebuild ?? purge ?? due) !== undefined;
  if (!hasWork && build?.definition === definition) return undefined;

  return {
    id: shape.id,
    table: shape.id,
    purpose: 'build',
    layer: 'curated',
    needs,
    definition,
    change: changeOf(subject, load, state, definition),
    steps: curatedSteps(subject, load, state),
    purges: purge?.isErasure === false ? [shape.id] : undefined,
  };
}
