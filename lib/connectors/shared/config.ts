import { z } from 'zod';
import { needsConversion } from '../../schema/column-options.js';
import type { ColumnType } from '../../schema/column-types.js';
import { columnNames, nonEmpty, section } from '../../schema/fields.js';
import type { Problem } from '../../schema/problems.js';
import { compareOption } from '../../schema/table-options.js';
import type { DeliveryMode } from '../../schema/table-shape.js';
import type { FollowedChange, SourceConfig, TableTraits } from '../contract.js';

/** For a kind that leaves formats to the mapping: the columns that have one are read as `type`. */
export function beforeFormats<Config extends SourceConfig>(
  config: Config,
  type: ColumnType,
  isApplied: (table: Config['tables'][string], field: string) => boolean = () => false,
): Config {
  if (Object.values(config.tables).every(({ columns }) => columns === undefined)) return config;
  const copy = structuredClone(config);
  for (const table of Object.values(copy.tables) as Config['tables'][string][]) {
    for (const [name, column] of Object.entries(table.columns ?? {})) {
      if (needsConversion(column) && !isApplied(table, column.from ?? name)) column.type = type;
    }
  }
  return copy;
}

export function keptInBookmarks(name: string, role: string): string {
  return (
    `"${name}" cannot be masked or left out: it is ${role}, which the lake's bookmarks and ` +
    'messages hold as it is. Use a field that is not personal for that.'
  );
}

const trackedColumns = section({
  columns: columnNames.optional(),
  ignore: columnNames.optional(),
}).refine(
  ({ columns, ignore }) => (columns === undefined) !== (ignore === undefined),
  'Give either `columns` or `ignore`, or write history: true.',
);

/** On a source, or on one of its tables. */
export const changesOption = z.enum(['log', 'poll']).optional();

/** The keys by which a database's table says how its changes are followed. */
export const changeOptions = {
  /** A field that grows with every row, or in a merged table with every change. */
  cursor: nonEmpty.optional(),
  history: z.union([z.boolean(), trackedColumns]).optional(),
  /** Merged and replaced tables follow by default, and others keep. */
  deletes: z.enum(['follow', 'keep']).optional(),
  compare: compareOption.optional(),
  changes: changesOption,
};

type ChangeOptions = z.output<z.ZodObject<typeof changeOptions>> & { load?: string };

function isKeyed({ load }: ChangeOptions): boolean {
  return load === 'merge' || load === 'replace';
}

export function followsDeletes(table: ChangeOptions): boolean {
  return table.deletes === undefined ? isKeyed(table) : table.deletes === 'follow';
}

/** The tables of a source, each with the source's `changes` unless it has its own. */
export function inheritChanges<Config extends SourceConfig>(config: Config): Config {
  if (config.changes === undefined) return config;
  const copy = structuredClone(config);
  for (const table of Object.values(copy.tables)) table.changes ??= config.changes;
  return copy;
}

export function changeProblems({ load, cursor, history, deletes }: ChangeOptions): Problem[] {
  const needs = (key: string, loads: string): Problem => ({
    path: [key],
    message: `This needs load: ${loads}. Change the load, or remove the key.`,
  });
  return [
    ...(history && load !== 'merge' ? [needs('history', "'merge'")] : []),
    ...(cursor && load === 'replace' ? [needs('cursor', "'merge'")] : []),
    ...(deletes === 'keep' && load === 'replace' ? [needs('deletes', "'merge'")] : []),
  ];
}

/** The traits that follow from those keys. `others` is what a table follows that has no key. */
export function changeTraits(
  table: ChangeOptions,
  others: FollowedChange[],
): Pick<TableTraits, 'follows' | 'isComparable' | 'comparesKeys' | 'onNewBasis' | 'isReadWhole'> {
  const isReadWhole = isKeyed(table) && table.cursor === undefined;
  const follows: FollowedChange[] = isKeyed(table) ? ['inserts', 'late', 'updates'] : others;
  return {
    follows: followsDeletes(table) ? [...follows, 'deletes'] : follows,
    isComparable: true,
    comparesKeys: !isReadWhole && (isKeyed(table) || followsDeletes(table)),
    onNewBasis: isKeyed(table) && followsDeletes(table) ? 'reload' : 'refuse',
    isReadWhole,
  };
}

export function snapshotMode(table: ChangeOptions): DeliveryMode {
  if (table.load === 'replace') return 'replace';
  return followsDeletes(table) ? 'sync' : 'upsert';
}
