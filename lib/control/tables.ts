import { DEAD_LETTERS, type TableShape } from '../schema/table-shape.js';
import type { ControlDatabase } from './database.js';

/** Every curated table that the lake knows, by id. */
export async function readShapes(control: ControlDatabase): Promise<Map<string, TableShape>> {
  const tables = await control.sql<{ id: string; shape: TableShape }[]>`
    SELECT id, shape FROM lake_tables ORDER BY id`;
  return new Map(tables.map(({ id, shape }) => [id, shape]));
}

export async function saveShape(control: ControlDatabase, shape: TableShape): Promise<void> {
  await control.sql`
    INSERT INTO lake_tables (id, shape) VALUES (${shape.id}, ${JSON.stringify(shape)}::jsonb)
    ON CONFLICT (id) DO UPDATE SET shape = excluded.shape`;
}

/** The table's shape in the lake, once anything has been copied for it. */
export async function loadedShape(
  { sql }: ControlDatabase,
  id: string,
): Promise<TableShape | undefined> {
  const [table] = await sql<{ shape: TableShape }[]>`
    SELECT shape FROM lake_tables
    WHERE id = ${id} AND (
      EXISTS (SELECT FROM builds WHERE id = ${id})
      OR EXISTS (SELECT FROM deliveries WHERE "tableId" = ${id} OR "sourceTable" = ${id}))`;
  return table?.shape;
}

/** Whether a worker has ever set one of its rows aside, as far as the records go back. */
export async function mayHaveLetters({ sql }: ControlDatabase, id: string): Promise<boolean> {
  const found = await sql<unknown[]>`
    SELECT 1 FROM deliveries WHERE "sourceTable" = ${id}
    UNION ALL SELECT 1 FROM row_counts WHERE "tableId" = ${DEAD_LETTERS.id} AND counts -> ${id} IS NOT NULL
    LIMIT 1`;
  return found.length > 0;
}

export interface RowCount {
  tableId: string;
  builtAt: Date;
  /** By table id: the table's own rows, or for dead letters those of each table. */
  counts: Record<string, number>;
}

export function readRowCounts({ sql }: ControlDatabase): Promise<RowCount[]> {
  return sql`SELECT * FROM row_counts`;
}

export async function saveRowCount(
  { sql }: ControlDatabase,
  { tableId, builtAt, counts }: RowCount,
): Promise<void> {
  await sql`
    INSERT INTO row_counts ("tableId", "builtAt", counts)
    VALUES (${tableId}, ${builtAt}, ${JSON.stringify(counts)}::jsonb)
    ON CONFLICT ("tableId") DO UPDATE SET "builtAt" = excluded."builtAt", counts = excluded.counts`;
}
