// Loads as `engine: 'auto'` makes them, with Trino in the place of Athena.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import { resolveLake } from '../../../lib/config/lake.js';
import type { Model } from '../../../lib/config/models.js';
import type { Engine } from '../../../lib/engines/engine.js';
import { compilePlan } from '../../../lib/plan/compile.js';
import { duckDbDialect } from '../../../lib/plan/dialects/duckdb.js';
import type { Build, Load, PendingDelivery } from '../../../lib/plan/inputs.js';
import type { Task } from '../../../lib/plan/plan.js';
import { RAW_ROW } from '../../../lib/schema/names.js';
import type { DeliveryMode, TableShape } from '../../../lib/schema/table-shape.js';
import { emptyFolder } from '../trial.js';

export interface NewRows {
  shape: TableShape;
  mode: DeliveryMode;
  /** In DuckDB's SQL. */
  rows: string;
}

interface Scan {
  queries: number;
  raw: number;
  scanned: number;
}

/** Each model's `sql` is the path of a file for every engine. */
export function modelsOf(given: Record<string, { sql: string; incremental?: object }>): Model[] {
  const source = (table: object): object => ({
    kind: 'postgres',
    url: { env: 'UNUSED' },
    tables: { '*': table },
  });
  const sources = { iot: source({ load: 'merge' }), ddc: source({ load: 'merge', history: true }) };
  const models = Object.entries(given).map(([name, { sql, ...rest }]) => [
    name,
    { ...rest, sql: { duckdb: sql, spark: sql, athena: sql } },
  ]);
  return resolveLake({ name: 'trial', sources, models: Object.fromEntries(models) }, '/').models;
}

export class TrinoLoads {
  /** By table or model: what each of its loads on Trino took. */
  readonly scans = new Map<string, Scan[]>();
  private readonly builds = new Map<string, Build>();
  private readonly shapes = new Map<string, TableShape>();

  constructor(
    private readonly folder: string,
    private readonly engine: Engine,
    private readonly duckdb: DuckDBConnection,
    private readonly models: Model[] = [],
  ) {
    emptyFolder(join(folder, 'raw'));
  }

  /** The sizes of the files in a table's folder. */
  filesOf(id: string, part: 'data' | 'metadata'): number[] {
    const folder = join(this.folder, 'warehouse', ...id.split('.'), part);
    const stats = readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((name) => !name.endsWith('.crc'))
      .map((name) => statSync(join(folder, name)));
    return stats.filter((stat) => stat.isFile()).map(({ size }) => size);
  }

  async load(loadedAt: Date, given: NewRows[]): Promise<void> {
    const load = {
      id: loadedAt.toISOString().replace(/[-:Z]/g, '').replace(/[T.]/g, '-'),
      loadedAt,
    };
    const deliveries: PendingDelivery[] = [];
    for (const rows of given) deliveries.push(await this.deliver(load, rows));

    const { models, engine } = this;
    const [shapes, builds] = [[...this.shapes.values()], [...this.builds.values()]];
    const { plan } = compilePlan(engine.target, load, { shapes, deliveries, models, builds });
    for (const { id, status, error, warning, scannedBytes } of await engine.execute(plan)) {
      if (status !== 'done' || warning) throw new Error(`${id}: ${error ?? warning}`);
      const task = plan.tasks.find((it) => it.id === id) as Task;
      this.noteBuild(task, loadedAt);
      if (scannedBytes === undefined) continue;

      const queries = (task.athena ?? []).filter(({ kind }) => kind !== 'staging').length;
      const raw = deliveries.find(({ tableId }) => tableId === id)?.sizes[0]?.bytes ?? 0;
      this.scans.set(id, [...(this.scans.get(id) ?? []), { queries, raw, scanned: scannedBytes }]);
    }
  }

  private noteBuild({ table: id, purpose, definition }: Task, loadedAt: Date): void {
    const first = { id, definition: null, builtAt: null, maintainedAt: loadedAt };
    const change =
      purpose === 'build'
        ? { definition: definition ?? null, builtAt: loadedAt }
        : { maintainedAt: loadedAt };
    this.builds.set(id, { ...(this.builds.get(id) ?? first), ...change });
  }

  private async deliver(load: Load, { shape, mode, rows }: NewRows): Promise<PendingDelivery> {
    this.shapes.set(shape.id, shape);
    const path = join(this.folder, 'raw', `${shape.id}-${load.id}.parquet`);
    const numbered = `SELECT *, CAST(row_number() OVER () - 1 AS int) AS ${RAW_ROW} FROM (${rows})`;
    const copy = await this.duckdb.runAndReadAll(
      `COPY (${numbered}) TO ${duckDbDialect.text(path)} (COMPRESSION zstd)`,
    );
    return {
      id: BigInt(load.loadedAt.getTime()),
      tableId: shape.id,
      load,
      mode,
      columns: shape.columns,
      committedAt: load.loadedAt,
      paths: [path],
      sizes: [{ rows: Number(copy.getRows()[0]?.[0]), bytes: statSync(path).size }],
    };
  }
}
