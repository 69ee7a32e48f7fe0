// How long the pages take to draw, in a lake of years of readings.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { Command } from 'commander';
import { chromium, type Page } from 'playwright-core';
import { openUi } from '../../../lib/cli/open-ui.js';
import { saveShape } from '../../../lib/control/tables.js';
import { openEngine } from '../../../lib/local/engine.js';
import { claimFolder, loadLocalConfig } from '../../../lib/local/lake-folder.js';
import { withLocalLake } from '../../../lib/local/local-lake.js';
import type { TableShape } from '../../../lib/schema/table-shape.js';
import { upTo } from '../options.js';
import { figure, table } from '../report.js';

const READINGS = 365 * 2880;
const ROUNDS = 5;

const SHAPE: TableShape = {
  id: 'iot.readings',
  columns: [
    { name: 'device', type: 'long' },
    { name: 'ts', type: 'timestamp' },
    { name: 'heat', type: 'double' },
    { name: 'power', type: 'double' },
  ],
  key: [],
  device: 'device',
  time: 'ts',
};

/** Device by device, as a first load leaves a table. */
async function fill(dir: string, devices: number): Promise<void> {
  const instance = await DuckDBInstance.create(join(dir, 'lake-tables.duckdb'));
  const connection = await instance.connect();
  await connection.run(`
    CREATE SCHEMA iot;
    CREATE TABLE iot.readings AS
    SELECT n // ${READINGS} AS device, make_timestamp(1735689600000000 + n % ${READINGS} * 30000000) AS ts,
      CAST(hash(n) % 2500 AS double) / 10 AS heat, CAST(n % 97 AS double) / 10 AS power,
      TIMESTAMP '2026-01-01' AS _loaded_at
    FROM range(${devices * READINGS}) t(n)`);
  connection.closeSync();
  instance.closeSync();
}

async function createLake(dir: string, devices: number): Promise<{ config: string; dir: string }> {
  const location = { config: join(dir, 'lake.config.json'), dir };
  const iot = {
    kind: 'mongodb',
    url: { env: 'UNUSED' },
    tables: { readings: { device: 'device', time: 'ts' } },
  };
  writeFileSync(location.config, JSON.stringify({ name: 'pages', sources: { iot } }));
  const lake = await loadLocalConfig(location);
  claimFolder(location, lake);
  await openEngine(dir).close();
  await fill(dir, devices);
  await withLocalLake({ lake, dir, environment: {} }, async ({ context: { control } }) => {
    await saveShape(control, SHAPE);
    await control.sql`
      INSERT INTO builds (id, "builtAt", "maintainedAt") VALUES (${SHAPE.id}, now(), now())`;
  });
  return location;
}

/** `urlOf` gives each round another device, so that none finds its rows in a cache of the engine. */
async function time(
  page: Page,
  urlOf: (round: number) => string,
  shown: string,
): Promise<string[]> {
  const times: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    await page.goto('about:blank');
    const startedAt = performance.now();
    await page.goto(urlOf(round));
    await page.getByText(shown).first().waitFor();
    await page.locator('canvas, table').first().waitFor();
    times.push(performance.now() - startedAt);
  }
  const first = times[0] ?? 0;
  return [first, times.sort((a, b) => a - b)[2] ?? 0].map((millis) => figure(millis / 1000, 2));
}

const { devices, browser: executablePath } = new Command('npm run bench:pages --')
  .option('--devices <count>', 'each has a year of 30-second readings', upTo(10_000), 1000)
  .option(
    '--browser <path>',
    'a Chromium',
    process.env.FLEETLAKE_TEST_BROWSER ?? '/usr/bin/chromium',
  )
  .parse()
  .opts<{ devices: number; browser: string }>();

const dir = mkdtempSync(join(tmpdir(), 'fleetlake-pages-'));
try {
  const ui = await openUi({ ...(await createLake(dir, devices)), port: 0 });
  const browser = await chromium.launch({
    executablePath,
    args: ['--disable-background-networking'],
  });
  try {
    const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
    page.setDefaultTimeout(120_000);
    const year = (round: number): string =>
      `${ui.url}/#/devices?id=${Math.floor((devices * round) / ROUNDS)}&from=2025-01-01&to=2026-01-01`;
    const rows = [
      [
        'A year of one device, two measures',
        ...(await time(page, year, `${figure(READINGS, 0)} readings`)),
      ],
      [
        'The list of devices',
        ...(await time(page, () => `${ui.url}/#/devices`, `${figure(devices, 0)} devices`)),
      ],
    ];
    console.log(
      `${figure(devices * READINGS, 0)} rows, on ${cpus().length} cores of ${cpus()[0]?.model}.\n`,
    );
    console.log(table(['Page', 'First time, s', `Median of ${ROUNDS}, s`], rows));
  } finally {
    await browser.close();
    await ui.close();
  }
} finally {
  rmSync(dir, { recursive: true });
}
