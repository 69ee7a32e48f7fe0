import { Db } from 'mongodb';
import { PostgresLog } from '../../../lib/connectors/postgres/log/change-log.js';
import { rethrow } from '../../../lib/control/failures.js';
import { localContext } from '../../../lib/local/context.js';
import { RowBuffer } from '../../../lib/raw/columns/row-buffer.js';
import { runWorker } from '../../../lib/run/worker.js';
import { reach, replacing, serve } from './protocol.js';
import { watchedStore } from './store.js';

// With these sizes a few hundred rows take as many replies, files and commits as millions would.
const DOCUMENTS_A_REPLY = 50;
const ROWS_A_BUFFER = 70;

RowBuffer.prototype.isFull = function () {
  return this.length >= ROWS_A_BUFFER;
};

const send = Db.prototype.command;
Db.prototype.command = async function (command, options) {
  if ('getMore' in command) await reach('reading MongoDB');
  if (command.aggregate === 1) await reach('opening change stream');
  const size = 'batchSize' in command ? { batchSize: DOCUMENTS_A_REPLY } : {};
  return send.call(this, { ...command, ...size }, options);
};

const { release } = PostgresLog.prototype;
PostgresLog.prototype.release = async function (position) {
  await reach('before advancing the slot');
  await release.call(this, position);
  await reach('after advancing the slot');
};

function watchedControl(control) {
  async function transact(work) {
    await reach('before commit');
    const result = await control.transact(async (transaction) => {
      const worked = await work(transaction);
      await reach('during commit');
      return worked;
    });
    await reach('after commit').catch(rethrow);
    return result;
  }
  return replacing(control, { transact });
}

serve((settings) => {
  const plain = localContext(settings);
  const context = {
    ...plain,
    control: watchedControl(plain.control),
    stores: { ...plain.stores, raw: watchedStore(plain.stores.raw, () => 'upload') },
  };
  return async ({ batchId, isShortOfTime }) => {
    await reach('before batch');
    const result = await runWorker(context, batchId, isShortOfTime ? { deadline: Date.now() } : {});
    await reach('after batch');
    return result;
  };
});
