import { isForAthena } from '../../../lib/engines/athena/layer-run.js';
import { openEngineToRead } from '../../../lib/local/engine.js';
import type { Plan } from '../../../lib/plan/plan.js';
import { ask, reach, serve } from './protocol.js';

function firstSteps(plan: Plan, share: number): Plan {
  let left = Math.ceil(share * plan.tasks.flatMap((task) => task.steps).length);
  const tasks = plan.tasks.map((task) => {
    const steps = task.steps.slice(0, left);
    left -= steps.length;
    const athena = task.athena?.slice(
      0,
      Math.ceil((task.athena.length * steps.length) / task.steps.length),
    );
    return { ...task, steps, athena };
  });
  return { ...plan, tasks: tasks.filter((task) => task.steps.length > 0) };
}

serve(({ dir }) => {
  const engine = openEngineToRead(dir);
  return async (plan: Plan) => {
    // Where Trino is on trial, the loads that only Spark can do are left in peace.
    const curated = plan.tasks.filter(({ layer }) => layer === 'curated');
    if (engine.target.athena && !isForAthena(curated)) return engine.execute(plan);

    const { share } = await reach('before plan');
    const outcomes = await engine.execute(share === undefined ? plan : firstSteps(plan, share));
    await ask({ outcomes });
    await reach(share === undefined ? 'after plan' : 'between steps');
    return outcomes;
  };
});
