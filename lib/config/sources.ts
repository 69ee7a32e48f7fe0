import type { SourceConfig, SourceNeeds, TableTraits } from '../connectors/contract.js';
import { connectorOf } from '../connectors/kinds.js';
import { lakeName, splitTableId, tableId } from '../schema/names.js';
import type { TableConfig } from '../schema/table-options.js';
import type { ParsedConfig } from './schema.js';

export type WithSources = Pick<ParsedConfig, 'sources'>;

export interface NamedSource {
  /** Its key in the config. */
  name: string;
  config: SourceConfig;
}

/** A table's entry in the config, with what its connector makes of that. */
export interface ConfiguredTable {
  id: string;
  /** Its key in the config, which may be `'*'`. */
  name: string;
  source: NamedSource;
  config: TableConfig;
  traits: TableTraits;
}

function configured(source: NamedSource, name: string, config: TableConfig): ConfiguredTable {
  const traits = connectorOf(source.config).traits(config);
  return { id: tableId(source.name, name), name, source, config, traits };
}

export function sourcesOf({ sources }: WithSources): NamedSource[] {
  return Object.entries(sources).map(([name, config]) => ({ name, config }));
}

export function needsOf({ config }: NamedSource): SourceNeeds {
  return connectorOf(config).needs(config);
}

/** By its key in the config or its name in the lake. */
export function findSource(lake: WithSources, name: string): NamedSource | undefined {
  return sourcesOf(lake).find((source) => lakeName(source.name) === lakeName(name));
}

/** Every entry under `tables`, with those for `'*'`. */
export function tableEntries(lake: WithSources): ConfiguredTable[] {
  return sourcesOf(lake).flatMap((source) =>
    Object.entries(source.config.tables).map(([name, table]) => configured(source, name, table)),
  );
}

/** The tables that the config names. */
export function listedTables(lake: WithSources): ConfiguredTable[] {
  return tableEntries(lake).filter(({ name }) => name !== '*');
}

/** What the config says of a curated table: under its own name, or else under `'*'`. */
export function findTable(lake: WithSources, id: string): ConfiguredTable | undefined {
  const { schema, table } = splitTableId(id);
  const source = findSource(lake, schema);
  const names = Object.keys(source?.config.tables ?? {});
  // Most names are the same in the lake, which spares spelling all the others.
  const candidates = names.includes(table) ? [table, ...names] : names;
  const name = candidates.find((given) => given !== '*' && lakeName(given) === table) ?? '*';
  const config = source?.config.tables[name];
  return source && config && { ...configured(source, name, config), id };
}

export function pathOfTable({ source, name }: ConfiguredTable): string[] {
  return ['sources', source.name, 'tables', name];
}

/** Whether a table has rows after a run that the run has not read. */
export function keepsRows(table: ConfiguredTable | undefined): boolean {
  if (table === undefined || table.config.history) return true;
  return !table.traits.isReadWhole || !table.traits.follows.includes('deletes');
}

export function wantsLog({ config, source }: ConfiguredTable): boolean {
  return (config.changes ?? source.config.changes) === 'log';
}

export function readsLog(lake: WithSources): boolean {
  return tableEntries(lake).some(wantsLog);
}

/** How many of a table's rows are compared each day. None where every run reads them all. */
export function rowsComparedDaily(
  lake: Pick<ParsedConfig, 'compare'>,
  table: ConfiguredTable,
  bytesPerRow = 0,
): number {
  const { config, traits } = table;
  const compare = config.compare ?? lake.compare;
  if (!compare || !traits.isComparable || (traits.isReadWhole && !wantsLog(table))) return 0;
  return Math.min(compare.rowsPerDay, Math.ceil((compare.megabytesPerDay * 1e6) / bytesPerRow));
}
