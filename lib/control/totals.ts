import type { Column, DeliveryMode } from '../schema/table-shape.js';
import type { ControlDatabase } from './database.js';

/** The sum of a table's deliveries that have the same mode and columns. */
export interface Total {
  mode: DeliveryMode;
  columns: Column[];
  rows: number;
  misfits: number;
  /** The load of the first of them. */
  loadId: string | null;
}

export function holdsWholeTable({ mode }: Pick<Total, 'mode'>): boolean {
  return mode === 'replace' || mode === 'sync';
}

export interface TableTotal extends Total {
  tableId: string;
  applied: boolean;
}

/** What one table or all are made of: the deliveries from the last applied snapshot on. */
export function readTotals(control: ControlDatabase, tableId?: string): Promise<TableTotal[]> {
  return control.sql<TableTotal[]>`
    WITH snapshots AS (
      SELECT "tableId", max(id) AS id FROM deliveries
      WHERE mode IN ('replace', 'sync') AND "appliedAt" IS NOT NULL GROUP BY "tableId"
    ), parts AS (
      SELECT "tableId", mode, columns, "appliedAt" IS NOT NULL AS applied, "loadId", misfits,
        (SELECT coalesce(sum(rows), 0) FROM raw_files WHERE "deliveryId" = d.id) AS rows
      FROM deliveries d LEFT JOIN snapshots USING ("tableId")
      WHERE d.id >= coalesce(snapshots.id, 0)
      UNION ALL
      SELECT "tableId", mode, columns, true, "loadId", misfits, rows
      FROM manifests, jsonb_to_recordset(totals)
        AS total (mode text, columns jsonb, "loadId" text, misfits bigint, rows numeric)
      WHERE "tableId" NOT IN (SELECT "tableId" FROM snapshots)
    )
    SELECT "tableId", mode, columns, applied, min("loadId") AS "loadId",
      sum(misfits)::float8 AS misfits, sum(rows)::float8 AS rows
    FROM parts WHERE ${tableId === undefined} OR "tableId" = ${tableId ?? ''}
    GROUP BY 1, 2, 3, 4`;
}

export function sumOf(totals: Total[], count: 'rows' | 'misfits'): number {
  return totals.reduce((sum, total) => sum + total[count], 0);
}
