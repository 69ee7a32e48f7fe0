import { toMillis } from '../../schema/fields.js';
import { hasFormat } from '../../schema/mapping-options.js';
import { resolveMasks } from '../../schema/mask-rules.js';
import { ID_COLUMN, lakeName, PAYLOAD_COLUMN } from '../../schema/names.js';
import type { Problem } from '../../schema/problems.js';
import { coversPath, sourcePath } from '../../schema/source-path.js';
import type { Connector, FollowedChange, Source, SourceNeeds, TableTraits } from '../contract.js';
import { changeTraits, followsDeletes, keptInBookmarks } from '../shared/config.js';
import type { ProposedSource } from '../shared/init/proposal.js';
import { columnProblems, columnsOf, mongoSource, type MongoSourceConfig } from './config.js';
import { NUMBERS_PER_SECOND } from './derived/times.js';
import type { MongoTableConfig } from './table-keys.js';
import { subjectOfDevice, type Work } from './work.js';

const LEAST_WIDE_BYTES = 1000;
const RATES = { narrow: 68, wide: 140, buckets: 51 };

function mappingProblems(table: MongoTableConfig): string[] {
  const declared = columnsOf(table);
  const id = { name: ID_COLUMN, from: ID_COLUMN, type: 'string' as const };
  const columns = [id, ...declared.map((column) => ({ ...column, name: lakeName(column.name) }))];
  const { rules, problems } = resolveMasks(table, columns, PAYLOAD_COLUMN);

  const roles = {
    'the id': [ID_COLUMN],
    'the device': [table.device],
    'the time': [table.time, declared.find(({ role }) => role === 'time')?.from],
    'the cursor': [table.cursor],
    'in `arrivedAt`': [table.arrivedAt],
    'in `changedAt`': table.changedAt ?? [],
    'the name of the variable': [table.unpack?.pivotOn],
  };
  for (const [role, fields] of Object.entries(roles)) {
    const paths = fields.flatMap((field) => (field === undefined ? [] : [sourcePath(field)]));
    const clashing = rules.filter((rule) =>
      paths.some((path) => coversPath(rule.path, path) || coversPath(path, rule.path)),
    );
    problems.push(...clashing.map(({ name }) => keptInBookmarks(name, role)));
  }
  for (const { name, role, ...options } of declared) {
    if (role === undefined) continue;
    const isCounted = options.format === undefined || options.format in NUMBERS_PER_SECOND;
    if (options.default !== undefined || (role === 'device' && hasFormat(options))) {
      problems.push(
        `"${name}" is the ${role}, which is read as it is. Remove its format or default.`,
      );
    } else if (options.isFormatApplied && !isCounted) {
      problems.push(
        `"${name}" is the time, which must be a date, ISO text or a number in an index. Remove its ` +
          `format, or choose one of ${Object.keys(NUMBERS_PER_SECOND).join(', ')}.`,
      );
    }
  }
  return problems;
}

function followedInSeries({ lookback, arrivedAt, changedAt }: MongoTableConfig): FollowedChange[] {
  const looksBack = arrivedAt !== undefined || lookback === undefined || toMillis(lookback) > 0;
  return [
    'inserts',
    ...(looksBack ? ['late' as const] : []),
    ...(changedAt ? ['updates' as const] : []),
  ];
}

export const mongodb = {
  schema: mongoSource,

  traits: (table): TableTraits => ({
    columns: columnsOf(table),
    listsAllColumns: false,
    keepsUndeclaredFields: true,
    appliesFormats: false,
    // The server keeps `_id` unique, so a second row is a later state of the first.
    duplicateKeys: 'keep',
    ...changeTraits(table, followedInSeries(table)),
    onlyGrows:
      (table.changedAt ?? table.unpack) === undefined && !table.load && !followsDeletes(table),
    readings: table.unpack?.values.split('[')[0] ?? null,
    contentCursors: [],
  }),

  problems(table): Problem[] {
    const problems = mappingProblems(table).map((message): Problem => ({ path: [], message }));
    if (table.items) problems.push(...columnProblems(table));
    if (table.onDuplicate === undefined) return problems;
    const message = 'MongoDB has no duplicate keys. Remove this.';
    return [...problems, { path: ['onDuplicate'], message }];
  },

  needs: ({ url, devices }): SourceNeeds => ({
    secrets: [url],
    landing: false,
    registry: devices ?? null,
  }),

  subjectsOf: (work): string[] => (work as Partial<Work>).goals?.map(subjectOfDevice) ?? [],
  cost: {
    measuredRates: RATES,
    rateOf(table, meanRowBytes): number {
      if (table.unpack) return RATES.buckets;
      return meanRowBytes >= LEAST_WIDE_BYTES ? RATES.wide : RATES.narrow;
    },
  },

  init: {
    schemes: ['mongodb', 'mongodb+srv'],
    async fromUrl(url, name): Promise<ProposedSource[]> {
      const { proposeSource } = await import('./init/propose.js');
      return [await proposeSource(url, name)];
    },
  },

  async open(config, context): Promise<Source> {
    const { MongoSource } = await import('./source.js');
    return new MongoSource(config, context);
  },
} satisfies Connector<MongoSourceConfig>;
