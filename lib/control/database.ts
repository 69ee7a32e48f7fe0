import { PrismaPg } from '@prisma/adapter-pg';
import type pg from 'pg';
import { optimiseOnlyHotWasm } from '../v8-flags.js';
import { explained } from './failures.js';
import { type Prisma, PrismaClient } from './generated/client.js';
import { type ControlConnection, openPool } from './pool.js';
import { rethrow, type Sql, type SqlControl, sqlControl } from './sql.js';

/** The control database, or a transaction in it. Other folders only hand it to the verbs here. */
export interface ControlDatabase extends SqlControl {
  readonly prisma: Prisma.TransactionClient;
  /** These are absent within a transaction. */
  readonly client?: PrismaClient;
  readonly close?: () => Promise<void>;
}

function startPrisma(pool: pg.Pool, schema: string): PrismaClient {
  optimiseOnlyHotWasm();
  const client = new PrismaClient({
    adapter: new PrismaPg(pool, { schema }),
    // Any other would capture a stack for each query.
    errorFormat: 'minimal',
    transactionOptions: { maxWait: 30_000, timeout: 120_000 },
  });
  return client.$extends({
    query: { $allOperations: ({ args, query }) => query(args).catch(rethrow) },
  }) as unknown as PrismaClient;
}

/** Prisma starts when it is first asked for. */
export function connectControl(connection: ControlConnection): ControlDatabase {
  const pool = openPool(connection);
  let started: PrismaClient | undefined;
  const client = (): PrismaClient => (started ??= startPrisma(pool, connection.schema));
  return {
    ...sqlControl(pool),
    get prisma() {
      return client();
    },
    get client() {
      return client();
    },
    async close() {
      await started?.$disconnect();
      if (!pool.ending) await pool.end();
    },
  };
}

export async function disconnectControl({ close }: ControlDatabase): Promise<void> {
  await close?.();
}

/** As `inSqlTransaction`, for work that also needs Prisma. */
export function inTransaction<Result>(
  control: ControlDatabase,
  work: (transaction: ControlDatabase) => Promise<Result>,
  options?: { timeout: number },
): Promise<Result> {
  if (control.client === undefined) return work(control);

  // `work` may fail for a reason that has nothing to do with this database.
  let own: unknown;
  const begun = (prisma: Prisma.TransactionClient): Promise<Result> =>
    work({ prisma, sql: prisma.$queryRaw.bind(prisma) as Sql }).catch((error: unknown) => {
      throw (own = error);
    });
  return control.client.$transaction(begun, options).catch((error: unknown) => {
    throw error === own ? error : explained(error);
  });
}

/** Prisma's JSON type refuses interfaces, which TypeScript gives no index signature. */
export function asJson(value: unknown): Prisma.InputJsonValue {
  return value as Prisma.InputJsonValue;
}
