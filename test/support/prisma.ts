// Tests read the control database with Prisma, and so by other means than the product's own SQL.
import { PrismaPg } from '@prisma/adapter-pg';
import type { ControlDatabase } from '../../lib/control/database.js';
import { PrismaClient } from '../../lib/control/generated/client.js';
import { type ControlConnection, openPool } from '../../lib/control/pool.js';
import type { Defer } from './databases.js';

/** Gives `control` a `prisma`, which has connections of its own. */
export function addPrisma(control: ControlDatabase, connection: ControlConnection, defer: Defer) {
  const pool = openPool({ ...connection, max: 1 });
  const prisma = new PrismaClient({ adapter: new PrismaPg(pool, { schema: connection.schema }) });
  defer(() => pool.end());
  return Object.assign(control, { prisma });
}
