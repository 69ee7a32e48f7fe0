import { connectControl, disconnectControl } from '../../lib/control/database.js';
import { afterThisTest } from './databases.js';
import { createControlSchema } from './lake.js';
import { addPrisma } from './prisma.js';

export async function createControl() {
  const connection = await createControlSchema();
  const control = connectControl({ ...connection, max: 5 });
  afterThisTest(() => disconnectControl(control));
  return addPrisma(control, connection, afterThisTest);
}
