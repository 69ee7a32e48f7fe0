import { localContext } from '../../../lib/local/context.js';
import { openEngineToRead } from '../../../lib/local/engine.js';
import { runSteps } from '../../../lib/local/run.js';
import { ask, reach, replacing, serve } from './protocol.js';
import { watchedStore } from './store.js';

const POINTS = {
  plan: 'master',
  review: 'review',
  prepare: 'prepare',
  finish: 'finish',
  'wrap-up': 'wrap up',
};

/** The last step closes the run, after it has read the reports. */
function watchedControl(control) {
  async function sql(text, ...values) {
    if (/UPDATE runs SET status = $/.test(text[0])) await reach('before end');
    return control.sql(text, ...values);
  }
  return { ...control, sql };
}

function remoteEngine(dir: string) {
  return replacing(openEngineToRead(dir), {
    async execute(plan) {
      await reach('before engine');
      const { result, failure } = await ask({ plan });
      if (result === undefined) throw new Error(failure);
      await reach('after engine');

      return result;
    },
  });
}

serve((settings) => {
  const plain = localContext(settings);
  const subjectOf = (key: string) => (key.endsWith('plan.json') ? 'plan upload' : 'result upload');
  const context = {
    ...plain,
    control: watchedControl(plain.control),
    stores: { ...plain.stores, plans: watchedStore(plain.stores.plans, subjectOf) },
  };
  const engine = remoteEngine(settings.dir);
  let tables = [];

  function onEvent(event) {
    if (event.kind !== 'planned') return;
    tables = event.round.tables;
  }

  async function runBatch(batchId: string) {
    const { tableId } = tables.find(({ batchIds }) => batchIds.includes(batchId));
    return (await ask({ batchId, tableId })).result;
  }

  return async ({ curates }) => {
    await reach('before begin');

    return runSteps(context, {
      onEvent,
      workers: { run: runBatch },
      engine: curates ? engine : undefined,
      beforeStep: (step) => POINTS[step] && reach(`before ${POINTS[step]}`),
    });
  };
});
