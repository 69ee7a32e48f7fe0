import { declaredColumns } from '../../schema/column-options.js';
import { hasFormat, masksOf } from '../../schema/mapping-options.js';
import { lakeName } from '../../schema/names.js';
import type { Problem } from '../../schema/problems.js';
import type { Connector, Source, SourceNeeds, TableTraits } from '../contract.js';
import { changeTraits, followsDeletes, keptInBookmarks } from '../shared/config.js';
import type { RegistryConfig } from '../shared/device-registry.js';
import type { ProposedSource } from '../shared/init/proposal.js';
import { postgresSource, type PostgresSourceConfig, type PostgresTableConfig } from './config.js';

const RATES = { postgres: 115 };

function mappingProblems(table: PostgresTableConfig, registries: RegistryConfig[]): string[] {
  const columns = Object.entries(table.columns ?? {});
  const fieldOf = (name: string): string =>
    lakeName(columns.find(([own]) => lakeName(own) === lakeName(name))?.[1].from ?? name);
  const clashes = (field: string | undefined, role: string): string[] =>
    masksOf(table)
      .filter(([name]) => field !== undefined && fieldOf(name) === fieldOf(field))
      .map(([name]) => keptInBookmarks(name, role));

  return [
    ...clashes(table.cursor, 'the cursor'),
    ...registries.flatMap(({ id }) => clashes(id, 'the id in `devices`')),
    ...registries.flatMap(({ uploadedUntil }) => clashes(uploadedUntil, 'the upload mark')),
    ...columns
      .filter(([, column]) => hasFormat(column) && column.type === undefined)
      .map(([name]) => `Give "${name}" the type that its text is to be read as.`),
  ];
}

export const postgres = {
  schema: postgresSource,

  traits: (table): TableTraits => ({
    columns: declaredColumns(table.columns),
    listsAllColumns: false,
    keepsUndeclaredFields: false,
    appliesFormats: false,
    duplicateKeys: 'keep',
    ...changeTraits(table, ['inserts', 'late']),
    onlyGrows: table.load === 'append' && !followsDeletes(table),
    readings: null,
    contentCursors: [],
  }),

  problems: (table, registries): Problem[] =>
    mappingProblems(table, registries).map((message) => ({ path: [], message })),

  needs: ({ url }): SourceNeeds => ({ secrets: [url], landing: false, registry: null }),

  subjectsOf: (): string[] => [],
  cost: { measuredRates: RATES, rateOf: (): number => RATES.postgres },

  init: {
    schemes: ['postgresql', 'postgres'],
    async fromUrl(url, name, names): Promise<ProposedSource[]> {
      const { proposeSources } = await import('./init.js');
      return proposeSources(url, name, names);
    },
  },

  async open(config, context): Promise<Source> {
    const { PostgresSource } = await import('./source.js');
    return new PostgresSource(config, context);
  },
} satisfies Connector<PostgresSourceConfig>;
