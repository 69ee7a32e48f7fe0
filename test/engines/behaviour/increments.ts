// Loads onto tables that exist. Where the engine has Trino, it must have done them.
import { renameSync } from 'node:fs';
import { expect } from 'vitest';
import { MOST_REFILLED_BYTES } from '../../../lib/plan/athena/model.js';
import { withChangeColumns } from '../../../lib/schema/table-shape.js';
import { shapeOf } from '../../support/fed-lake.js';
import type { Interruption, LoadResult, Scenarios, World } from './suite.js';

function expectTrinoDid({ lake }: World, result: LoadResult, ...ids: string[]) {
  expect(ids.map(result.notes).join('')).toBe('');
  if (lake.engine.target.athena) expect(result.onTrino).toEqual(expect.arrayContaining(ids));
}

// prettier-ignore
export const increments: Scenarios = {
  async 'every type arrives exactly in an increment, and serves as a key'(world) {
    const { declare, deliver, load, rows } = world;
    const columns = {
      n: 'int', l: 'long', d: 'double', m: 'decimal(38,10)', b: 'boolean', day: 'date', at: 'timestamp', s: 'string', bin: 'binary',
    } as const;
    const shape = shapeOf('s.later_types', { ...columns, v: 'json' }, { key: Object.keys(columns), time: 'at' });
    const nines = `${'9'.repeat(28)}.${'9'.repeat(10)}`;
    const keys = [
      ['-2147483648', '-9223372036854775808', '-Infinity', `-${nines}`, 'false', '0001-01-01', '0001-01-01 00:00:00', '', '\\x'],
      ['0', '9007199254740993', 'NaN', '0.0000000001', 'true', '1582-10-10', '1582-10-10 12:00:00.000001', "it's \\ \"é\" 😀\n\0{{fragment 0}}", '\\x00ff'],
      ['1', null, null, null, null, null, null, null, null],
      ['2', '0', '-0', '0.0000000000', 'true', '1969-12-31', '1969-12-31 23:59:59.999999', ' ', '\\x27'],
      ['2147483647', '9223372036854775807', '5e-324', nines, 'true', '9999-12-31', '9999-12-31 23:59:59.999999', 'NULL', '\\x5c'],
    ];
    await declare(shape);
    await load();

    for (const [mode, value] of [['append', '1'], ['upsert', '2'], ['sync', '3']] as const) {
      const given = keys.map((key) => [...key, value]);
      await deliver(shape, mode, given);
      expectTrinoDid(world, await load(), shape.id);
      const stored = await rows(`SELECT * FROM ${shape.id} ORDER BY n`);
      expect(stored.map((row) => row.slice(0, -2)), mode).toEqual(given);
    }
  },

  async 'a file whose pages have different encodings arrives exactly'(world) {
    const { declare, deliver, load, rows } = world;
    const shape = shapeOf('s.later_pages', {
      n: 'int', _id: 'string', word: 'string', d: 'double', none: 'string', rare: 'long', short: 'decimal(9,2)', wide: 'decimal(23,2)',
    });
    await declare(shape);
    await load();
    // Its dictionaries overflow in the second page.
    const given = Array.from({ length: 80_000 }, (_, n) => {
      const value = n < 66_000 ? n % 300 : n;
      const sign = n % 2 ? '-' : '';
      return [`${n}`, `id${n}`, n % 7 ? `é${value}` : null, `${value}.5`, null, n > 70_000 && n % 3 ? `${sign}${n}00000000001` : null, `${sign}${n}.01`, `${sign}1${n}${'9'.repeat(15)}.99`];
    });
    await deliver(shape, 'append', given);

    expectTrinoDid(world, await load(), shape.id);
    const stored = await rows(`SELECT * FROM ${shape.id} WHERE n % 11 = 0 ORDER BY n`);
    expect(stored.map((row) => row.slice(0, -2))).toEqual(given.filter((_, n) => n % 11 === 0));
  },

  async 'the last row of the last file wins in an increment'(world) {
    const { declare, deliver, load, rows } = world;
    const shape = shapeOf('s.later_files', { k: 'int', n: 'int' }, { key: ['k'] });
    await declare(shape);
    await load();
    const many = Array.from({ length: 200_000 }, (_, n) => [n % 2, n]);
    await deliver(shape, 'upsert', many, { extraction: { workerTime: '1m', fileMegabytes: 0.000001 } });
    await deliver(shape, 'upsert', [[1, -1]]);

    expectTrinoDid(world, await load(), shape.id);
    expect(await rows(`SELECT k, n FROM ${shape.id} ORDER BY k`)).toEqual([['0', '199998'], ['1', '-1']]);
  },

  async 'changes from a log reach the table and its history once, also after a kill'(world) {
    const { deliver, load, rows } = world;
    const shapeAt = (id: string) => shapeOf(id, { k: 'int', v: 'string' }, { key: ['k'], history: { tracked: ['v'] } });
    const at = (micros: number) => `2200-01-01 00:00:00.00000${micros}`;
    /** Stops after so many of the statements that write rows. */
    const after = (count: number): Interruption => (steps) => {
      const writes = steps.filter((step) => 'sql' in step && step.sql.startsWith('MERGE'));
      return steps.slice(0, steps.indexOf(writes[count - 1]) + 1);
    };
    const ids = ['s.logged', 's.logged_1', 's.logged_2', 's.logged_3'];
    for (const id of ids) await deliver(shapeAt(id), 'append', [[1, 'a'], [2, 'a']]);
    await load();
    for (const id of ids) {
      const changes = [[1, 'b', false, at(1)], [2, null, true, at(2)], [1, 'c', false, at(3)]];
      await deliver(withChangeColumns(shapeAt(id)), 'changes', changes);
    }
    const kills = Object.fromEntries(ids.slice(1).map((id, index) => [id, after(index + 1)]));
    expectTrinoDid(world, await load(kills), ids[0]);
    await load();

    for (const id of ids) {
      expect(await rows(`SELECT k, v FROM ${id}`), id).toEqual([['1', 'c']]);
      expect(await rows(`SELECT k, v, _valid_to FROM ${id}_history ORDER BY 1, 2`), id).toEqual([
        ['1', 'a', at(1)], ['1', 'b', at(3)], ['1', 'c', null], ['2', 'a', at(2)],
      ]);
    }
  },

  async 'models are filled anew or by their new rows, and can become empty'(world) {
    const { defineModel, deliver, load, rows } = world;
    const shape = shapeOf('s.later_facts', { k: 'int', at: 'timestamp' }, { key: ['k'] });
    const facts = `{{ ref('${shape.id}') }} f`;
    defineModel('later_whole', `SELECT f.at, k FROM ${facts} WHERE k = 1 AND year(f.at) < 2030 -- last`);
    defineModel('later_new', `SELECT k, f.at FROM ${facts} WHERE {{ is_new('f') }}`, {
      incremental: { key: ['k'] }, tests: { notNull: ['at'] },
    });
    const ids = ['analytics.later_whole', 'analytics.later_new'];
    const [early, late] = ['2026-01-01 00:00:00.000001', '2031-01-01 00:00:00.000002'];
    await deliver(shape, 'upsert', [[1, early], [2, early]]);
    const { loadId: first } = await load();

    await deliver(shape, 'upsert', [[1, late]]);
    expectTrinoDid(world, await load(), ...ids);
    expect(await rows(`SELECT k FROM ${ids[0]}`)).toEqual([]);

    await deliver(shape, 'upsert', [[1, early], [3, late]]);
    const last = await load();
    expectTrinoDid(world, last, ...ids);
    expect(await rows(`SELECT "at", k FROM ${ids[0]}`)).toEqual([[early, '1']]);
    expect(await rows(`SELECT k, "at", _load_id FROM ${ids[1]} ORDER BY k`)).toEqual([
      ['1', early, last.loadId], ['2', early, first], ['3', late, last.loadId],
    ]);
  },

  async 'a model that is filled anew goes to Spark once its files are large'({ defineModel, deliver, load, rows }) {
    const shape = shapeOf('s.later_large', { n: 'int' });
    const id = 'analytics.later_large';
    defineModel('later_large', `SELECT n FROM {{ ref('${shape.id}') }}`);
    await deliver(shape, 'append', [[1]]);
    await load();

    await deliver(shape, 'append', [[2]]);
    const lowered = (step) => (step.marks ? { ...step, sql: step.sql.replace(String(MOST_REFILLED_BYTES), '1') } : step);
    const { onTrino } = await load({ [id]: (steps) => steps.map(lowered) });
    expect(onTrino).not.toContain(id);
    expect(await rows(`SELECT n FROM ${id} ORDER BY n`)).toEqual([['1'], ['2']]);
  },

  async 'a raw file that is missing from an increment is an error'(world) {
    const { control, declare, deliver, lake, load, rows } = world;
    const shape = shapeOf('s.later_missing', { n: 'int' });
    await declare(shape);
    await load();
    await deliver(shape, 'append', [[1]]);
    await deliver(shape, 'append', [[2]]);
    const { key } = await control.prisma.rawFile.findFirstOrThrow({ where: { delivery: { tableId: shape.id } } });
    const path = lake.context.stores.raw.locate(key);
    renameSync(path, `${path}.away`);
    expect((await load()).failed).toContain(shape.id);
    expect(await rows(`SELECT n FROM ${shape.id}`)).toEqual([]);

    renameSync(`${path}.away`, path);
    await load();
    expect(await rows(`SELECT n FROM ${shape.id} ORDER BY n`)).toEqual([['1'], ['2']]);
  },
};
