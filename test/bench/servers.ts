import { mkdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Db, type Document, MongoClient } from 'mongodb';
import pg from 'pg';
import { startPostgres } from '../../lib/local/servers/postgres.js';
import type { LocalServer } from '../../lib/local/servers/server.js';
import { cpuOfTree } from './meter.js';
import { startReleaseMongod } from './release-mongod.js';
import { COLLECTION, REGISTRY, type Workload } from './workloads.js';

export const CACHE_MEGABYTES = { large: 4096, small: 32 };
export type CacheSize = keyof typeof CACHE_MEGABYTES;

export interface ServerUsage {
  cpu: number;
  queries: number;
}

const TABLE_QUERY = new RegExp(`(FROM|COPY) (ONLY )?("?public"?\\.)?"?${COLLECTION}\\b`, 'i');

/** Where a workload's data is. */
export type Source = Pick<Workload, 'kind' | 'name'>;

/** The benchmark's own two servers. Their folders outlive it, and with them the seeded data. */
export class Servers {
  /** The last workload that was read. It may have pushed the others out of the cache. */
  private warmed: string | undefined;
  private cache: CacheSize | undefined;

  private constructor(
    readonly folder: string,
    private readonly mongod: LocalServer,
    private readonly postgres: LocalServer,
    private readonly mongo: MongoClient,
    readonly sql: pg.Client,
  ) {}

  static async start(folder: string, postgresSettings = {}): Promise<Servers> {
    mkdirSync(folder, { recursive: true });
    const settings = {
      shared_buffers: '512MB',
      log_statement: 'all',
      autovacuum: 'off',
      ...postgresSettings,
    };
    const [mongod, postgres] = await Promise.all([
      startReleaseMongod(join(folder, 'mongodb')),
      startPostgres({ dataDir: join(folder, 'postgres'), settings }),
    ]);
    const sql = new pg.Client(postgres.url);
    await sql.connect();
    return new Servers(folder, mongod, postgres, await MongoClient.connect(mongod.url), sql);
  }

  get postgresUrl(): string {
    return this.postgres.url;
  }

  urlOf({ kind, name }: Source): string {
    return kind === 'table' ? this.postgres.url : this.mongod.url.replace('/?', `/${name}?`);
  }

  fileOf({ name }: Source): string {
    return join(this.folder, `${name}.csv`);
  }

  db({ name }: Source): Db {
    return this.mongo.db(name);
  }

  /** Says that every device has uploaded all that lies before this time. */
  async setMarks(workload: Workload, before: number): Promise<void> {
    const $set = { mark: new Date(before - 1) };
    await this.db(workload).collection(REGISTRY).updateMany({}, { $set });
  }

  /** Sets MongoDB's cache, and reads the workload so that nobody meets a cold server. */
  async prepare(workload: Workload, cache: CacheSize): Promise<void> {
    if (cache !== this.cache) {
      const wiredTigerEngineRuntimeConfig = `cache_size=${CACHE_MEGABYTES[cache]}M`;
      await this.admin({ setParameter: 1, wiredTigerEngineRuntimeConfig });
      this.cache = cache;
      this.warmed = undefined;
    }
    if (this.warmed === workload.name) return;
    this.warmed = workload.name;

    if (workload.kind === 'file') return void readFileSync(this.fileOf(workload));
    if (workload.kind === 'table') {
      await this.sql.query(`SELECT max(code) FROM (TABLE ${COLLECTION} ORDER BY id) AS ordered`);
      return;
    }
    const collection = this.db(workload).collection(COLLECTION);
    await collection.countDocuments({ absent: 1 }, { hint: '_id_' });
    await collection.countDocuments({ idDevice: { $gte: 0 } });
  }

  /** Totals since the workload's server started. */
  async usage({ kind }: Source): Promise<ServerUsage> {
    if (kind === 'file') return { cpu: 0, queries: 0 };
    if (kind === 'table') {
      const log = readFileSync(join(this.folder, 'postgres', 'postgres.log'), 'utf8');
      const queries = log.split('LOG:').filter((entry) => TABLE_QUERY.test(entry)).length;
      return { cpu: cpuOfTree(this.postgres.pid), queries };
    }
    const { find, aggregate } = (await this.admin({ serverStatus: 1 })).metrics.commands;
    return { cpu: cpuOfTree(this.mongod.pid), queries: find.total + aggregate.total };
  }

  async sizeOf(workload: Workload): Promise<number> {
    if (workload.kind === 'file') return statSync(this.fileOf(workload)).size;
    if (workload.kind !== 'table') {
      return (await this.db(workload).command({ collStats: COLLECTION })).size;
    }
    const { rows } = await this.sql.query('SELECT pg_table_size($1) AS size', [COLLECTION]);
    return Number(rows[0].size);
  }

  async versions(): Promise<string> {
    const { version } = await this.admin({ buildInfo: 1 });
    const { rows } = await this.sql.query('SHOW server_version');
    return `MongoDB ${version}, PostgreSQL ${rows[0].server_version}`;
  }

  async stop(): Promise<void> {
    await Promise.allSettled([this.mongo.close(), this.sql.end()]);
    await Promise.all([this.mongod.stop(), this.postgres.stop()]);
  }

  private admin(command: Document): Promise<Document> {
    return this.mongo.db('admin').command(command);
  }
}
