import type { Basis } from '../connectors/shared/copying.js';
import type { Json } from '../json.js';
import type { ControlDatabase } from './database.js';

/** How far a table has been compared with its source. Times are ISO 8601. */
export type Comparison = {
  version: 1;
  /** When the last daily slice was begun, or else when the table was first loaded. */
  slicedAt: string | null;
  /** A slice is due at once, and stays so until one has been done. */
  isRequested?: boolean;
  /** Changes were missed, so that slice is the whole table. */
  isWhole?: boolean;
  /** The pass over the whole table that is under way. */
  pass?: { startedAt: string; next: Json };
  /** When the last pass that came to its end began. */
  comparedAt?: string;
  /** What the source's keys looked like before they were last compared. */
  keySignature?: string | null;
  /** An earlier release loaded it, which kept no record of what was skipped on purpose. */
  hasUnknownSkips?: boolean;
};

export interface TableState {
  basis: Basis | null;
  comparison: Comparison | null;
}

export async function readTableStates({ sql }: ControlDatabase): Promise<Map<string, TableState>> {
  const tables = await sql<(TableState & { id: string })[]>`
    SELECT id, basis, comparison FROM lake_tables ORDER BY id`;
  return new Map(tables.map(({ id, ...state }) => [id, state]));
}

export async function readComparison(
  { sql }: ControlDatabase,
  id: string,
): Promise<Comparison | null> {
  const [table] = await sql<Pick<TableState, 'comparison'>[]>`
    SELECT comparison FROM lake_tables WHERE id = ${id}`;
  return table?.comparison ?? null;
}

export async function saveComparison(
  { sql }: ControlDatabase,
  id: string,
  comparison: Comparison,
): Promise<void> {
  await sql`UPDATE lake_tables SET comparison = ${JSON.stringify(comparison)}::jsonb WHERE id = ${id}`;
}

export async function saveBasis({ sql }: ControlDatabase, id: string, basis: Basis): Promise<void> {
  await sql`UPDATE lake_tables SET basis = ${JSON.stringify(basis)}::jsonb WHERE id = ${id}`;
}

/** The next snapshot is delivered even if it equals the last. */
export async function forgetPublished({ sql }: ControlDatabase, id: string): Promise<void> {
  await sql`UPDATE lake_tables SET published = NULL WHERE id = ${id}`;
}
