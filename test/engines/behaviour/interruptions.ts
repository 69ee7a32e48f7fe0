import { expect } from 'vitest';
import { sqlStep, type Step } from '../../../lib/plan/plan.js';
import { shapeOf } from '../../support/fed-lake.js';
import type { Scenarios, World } from './suite.js';

/** Every point at which a kill leaves something else behind. Views die with their session. */
function prefixesOf(steps: Step[]): Step[][] {
  return steps.flatMap((step, index) => {
    const before = steps.slice(0, index);
    if (step.kind === 'iceberg-table') return [[...before, sqlStep(step.create)]];
    const lasts = step.kind === 'sql' && !step.sql.startsWith('CREATE OR REPLACE TEMPORARY VIEW');
    return lasts ? [[...before, step]] : [];
  });
}

/** Kills the task of each table at another point, and checks that no point was left out. */
async function loadWithKills({ load }: World, ids: string[]) {
  let points = 0;
  const killAt = (point: number) => (steps: Step[]) => {
    points = prefixesOf(steps).length;
    return prefixesOf(steps)[point];
  };
  const result = await load(Object.fromEntries(ids.map((id, point) => [id, killAt(point)])));
  expect(points).toBe(ids.length);
  for (const id of ids) expect(result.notes(id)).toMatch(/^The engine stopped/);
  return result.loadId;
}

function tableIds(name: string, count: number) {
  return Array.from({ length: count }, (_, index) => `s.${name}_${index}`);
}

export const interruptions: Scenarios = {
  async 'appends and merges survive a kill after any step, with newer rows behind'(world) {
    const { deliver, engine, load, rows } = world;
    const ids = tableIds('killed_merge', engine === 'spark' ? 2 : 5);
    const shape = (id: string, k: 'int' | 'long') =>
      shapeOf(id, { k, v: 'string' }, { key: ['k'], device: 'k' });
    for (const id of ids) {
      // prettier-ignore
      await deliver(shape(id, 'int'), 'append', [[1, 'a'], [2, 'a'], [3, 'a']]);
      await deliver(shape(id, 'int'), 'upsert', [[2, 'b']]);
    }
    const first = await loadWithKills(world, ids);
    for (const id of ids) await deliver(shape(id, 'long'), 'upsert', [[3, 'c']]);
    const { loadId: second } = await load();

    for (const id of ids) {
      expect(await rows(`SELECT k, v, _load_id FROM ${id} ORDER BY k`), id).toEqual([
        ['1', 'a', first],
        ['2', 'b', first],
        ['3', 'c', second],
      ]);
    }
  },

  async 'rules survive a kill after any step, with a parent arriving in between'(world) {
    const { defineTable, deliver, engine, load, rows } = world;
    if (engine === 'spark') {
      world.skip(
        'Spark takes long over each table with rules, and meets two of these points elsewhere.',
      );
    }

    const parent = shapeOf('s.killed_parent', { id: 'int' });
    const ids = tableIds('killed_rules', 6);
    const shape = (id: string) => shapeOf(id, { p: 'int' });
    for (const id of ids) {
      defineTable(id.slice(2), { columns: { p: { references: `${parent.id}.id` } } });
      await deliver(shape(id), 'append', [[1], [1]]);
    }
    await load();
    await deliver(parent, 'append', [[1]]);
    for (const id of ids) await deliver(shape(id), 'append', [[1], [2], [3]]);
    await loadWithKills(world, ids);
    await deliver(parent, 'append', [[2]]);
    await load();

    for (const id of ids) {
      expect((await rows(`SELECT p FROM ${id} ORDER BY p`)).flat(), id).toEqual([
        '1',
        '1',
        '1',
        '2',
      ]);
      const letters = `SELECT record FROM ops.dead_letters WHERE source_table = '${id}'`;
      expect(await rows(letters), id).toEqual([['{"p":3}']]);
    }
  },

  async 'sync and history survive a kill after any step, with a newer snapshot behind'(world) {
    const { deliver, engine, load, rows } = world;
    const ids = tableIds('killed_sync', engine === 'spark' ? 5 : 11);
    const shape = (id: string) =>
      shapeOf(id, { k: 'int', v: 'string' }, { key: ['k'], history: { tracked: ['v'] } });
    // prettier-ignore
    const [one, two, three] = [[[1, 'a'], [2, 'a']], [[1, 'a'], [2, 'b']], [[1, 'a'], [2, 'a']]];
    for (const id of ids) {
      await deliver(shape(id), 'sync', one);
      await deliver(shape(id), 'sync', two);
    }
    const first = await loadWithKills(world, ids);
    for (const id of ids) await deliver(shape(id), 'sync', three);
    const { loadId: second } = await load();

    for (const id of ids) {
      expect(await rows(`SELECT k, v, _load_id FROM ${id} ORDER BY k`), id).toEqual([
        ['1', 'a', first],
        ['2', 'a', second],
      ]);
      const versions = `SELECT k, v, _valid_to IS NULL, _load_id FROM ${id}_history`;
      expect(await rows(`${versions} ORDER BY k, _valid_from`), id).toEqual([
        ['1', 'a', 'true', first],
        ['2', 'a', 'false', first],
        ['2', 'b', 'false', first],
        ['2', 'a', 'true', second],
      ]);
    }
  },
};
