import { expect, it } from 'vitest';
import { reportTable, reportTables } from '../../lib/control/reports.js';
import { openRun } from '../../lib/control/runs.js';
import { createControl } from '../support/control.js';

async function createRun() {
  const control = await createControl();
  await openRun(control, { id: 'run', only: [], task: { kind: 'load' } });
  const stored = () => control.prisma.runTable.findMany({ orderBy: { job: 'asc' } });
  return { control, stored };
}

it('changes only what is given, for each job of a table', async () => {
  const { control, stored } = await createRun();
  const differences = { missing: 1, doubled: 0, changed: 0, extra: 0 };
  await reportTables(control, 'run', [
    { tableId: 'a.t', done: 1, total: 5, unit: 'files', more: true, warnings: ['one'] },
    { tableId: 'a.t', job: 'verify', total: 2, differences },
  ]);
  await reportTables(control, 'run', [
    { tableId: 'a.t', done: 5, warnings: ['two', 'one'] },
    { tableId: 'a.t', job: 'verify', errors: ['bad'] },
  ]);
  expect(await stored()).toMatchObject([
    { done: 5, total: 5, unit: 'files', more: true, warnings: ['one', 'two'], errors: [] },
    { done: 0, total: 2, more: false, differences, errors: ['bad'] },
  ]);

  await reportTable(control, 'run', 'a.t', { job: 'verify', differences: null });
  expect(await control.sql`SELECT FROM run_tables WHERE differences IS NOT NULL`).toEqual([]);
});

it('keeps the notes of workers that report at once, up to twenty', async () => {
  const { control, stored } = await createRun();
  const report = (note: string) => reportTable(control, 'run', 'a.t', { errors: [note] });
  const notes = Array.from({ length: 20 }, (_, index) => `note ${index}`);
  await Promise.all(notes.map(report));
  await report('one too many');
  expect((await stored())[0].errors.toSorted()).toEqual(notes.toSorted());
});

it('takes a note that is cut within a character, or has a zero byte', async () => {
  const { control, stored } = await createRun();
  const start = 'x'.repeat(3999);
  await reportTable(control, 'run', 'a.t', { warnings: [`${start}😀`, 'a\0"b'] });
  expect((await stored())[0].warnings).toEqual([`${start}\ufffd`, 'a"b']);
});
