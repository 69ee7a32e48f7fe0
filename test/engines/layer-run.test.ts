import { expect, it } from 'vitest';
import { LayerRun } from '../../lib/engines/athena/layer-run.js';

it('leaves a layer to Spark, with no warning and no write, when a task finds no fragments', async () => {
  const started = [];
  const service = {
    start: async ({ sql }) => String(started.push(sql)),
    endOf: async () => ({ scannedBytes: 0 }),
    firstRow: async () => undefined,
  };
  const athena = [
    { kind: 'fragments', sql: 'ask', marks: ['{{fragment 0}}'] },
    { kind: 'write', sql: 'write {{fragment 0}}' },
  ];
  const run = new LayerRun(service, 'load', [{ id: 'm', needs: [], athena }], {});
  expect([await run.advance(), await run.advance()]).toEqual(['running', 'failed']);
  expect(started).toEqual(['ask']);
  expect(run.failures()).toEqual([]);
});
