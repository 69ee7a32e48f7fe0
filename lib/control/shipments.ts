import { randomBytes } from 'node:crypto';
import { type ControlDatabase, existing } from './database.js';
import type { Shipment, Unmasking } from './generated/client.js';

export type { Shipment };

export async function lastShipment(
  { sql }: ControlDatabase,
  exportName: string,
): Promise<Shipment | null> {
  const [shipment = null] = await sql<Shipment[]>`
    SELECT * FROM shipments WHERE "exportName" = ${exportName} ORDER BY "startedAt" DESC LIMIT 1`;
  return shipment;
}

/** Its id sorts by time and is safe in a file's name. */
export async function startShipment(
  { sql }: ControlDatabase,
  { exportName, runId, inputs }: Pick<Shipment, 'exportName' | 'runId' | 'inputs'>,
): Promise<Shipment> {
  const startedAt = new Date();
  const id = `${startedAt.toISOString().replace(/[-:.]/g, '')}-${randomBytes(4).toString('hex')}`;
  const [shipment] = await sql<[Shipment]>`
    INSERT INTO shipments (id, "exportName", "runId", inputs, "startedAt")
    VALUES (${id}, ${exportName}, ${runId}, ${inputs}, ${startedAt}) RETURNING *`;
  return shipment;
}

export async function updateShipment(
  { sql }: ControlDatabase,
  id: string,
  change: { runId?: string; rows?: bigint; destination?: string; deliveredAt?: Date },
): Promise<Shipment> {
  const shipments = await sql<Shipment[]>`
    UPDATE shipments SET "runId" = coalesce(${change.runId}, "runId"),
      rows = coalesce(${change.rows}, rows),
      destination = coalesce(${change.destination}, destination),
      "deliveredAt" = coalesce(${change.deliveredAt}, "deliveredAt")
    WHERE id = ${id} RETURNING *`;
  return existing(shipments, `shipment ${id}`);
}

export interface ExportLog {
  shipments: {
    id: string;
    export: string;
    runId: string;
    destination: string | null;
    rows: number;
    deliveredAt: string | null;
  }[];
  unmaskings: {
    at: string;
    export: string;
    shipment: string;
    runId: string;
    destination: string;
    columns: string[];
    values: number;
  }[];
}

const MOST_LOG_ENTRIES = 100;

/** The newest entries first: of one run or export, or of all. */
export async function readExportLog(
  control: ControlDatabase,
  { runId, name }: { runId?: string; name?: string },
): Promise<ExportLog> {
  const shipments = await control.sql<Shipment[]>`
    SELECT * FROM shipments
    WHERE "runId" = coalesce(${runId}, "runId") AND "exportName" = coalesce(${name}, "exportName")
    ORDER BY "startedAt" DESC LIMIT ${MOST_LOG_ENTRIES}`;
  const unmaskings = await control.sql<Unmasking[]>`
    SELECT * FROM unmaskings
    WHERE "runId" = coalesce(${runId}, "runId") AND "exportName" = coalesce(${name}, "exportName")
    ORDER BY id DESC LIMIT ${MOST_LOG_ENTRIES}`;
  return {
    shipments: shipments.map((row) => ({
      id: row.id,
      export: row.exportName,
      runId: row.runId,
      destination: row.destination,
      rows: Number(row.rows),
      deliveredAt: row.deliveredAt?.toISOString() ?? null,
    })),
    unmaskings: unmaskings.map((row) => ({
      at: row.at.toISOString(),
      export: row.exportName,
      shipment: row.shipmentId,
      runId: row.runId,
      destination: row.destination,
      columns: row.columns,
      values: Number(row.values),
    })),
  };
}

/** Puts a use of the vault on record. Gives a function that adds to its count of values. */
export async function recordUnmasking(
  { sql }: ControlDatabase,
  { id: shipmentId, exportName, runId }: Shipment,
  use: { destination: string; columns: string[] },
): Promise<(values: number) => Promise<void>> {
  const [{ id }] = await sql<[{ id: bigint }]>`
    INSERT INTO unmaskings (at, "shipmentId", "exportName", "runId", destination, columns)
    VALUES (${new Date()}, ${shipmentId}, ${exportName}, ${runId}, ${use.destination}, ${use.columns}::text[])
    RETURNING id`;
  return async (values) => {
    await sql`UPDATE unmaskings SET "values" = "values" + ${values} WHERE id = ${id}`;
  };
}
