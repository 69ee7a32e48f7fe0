import { writeFileSync } from 'node:fs';
import { packagePath } from '../../lib/package-root.js';
import { chartOf } from './chart.js';
import { writeSection } from './docs-section.js';
import { figureOf, type Measurement, type Results } from './results.js';
import { FIRST_LOADS, type Target, targetsOf } from './targets.js';

export function figure(value: number, decimals = value < 10 ? 2 : 0): string {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString('en', digits);
}

export function table(header: string[], rows: string[][]): string {
  const lines = [header, header.map(() => '---'), ...rows];
  return lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

function targetRow({ measure, goal, value, unit, isMet }: Target): string[] {
  if (Number.isNaN(value)) return [measure, goal, '', 'not measured'];
  return [measure, goal, figure(value) + unit, isMet ? 'met' : '**missed**'];
}

function measurementRow(measurement: Measurement): string[] {
  const { workload, contender, share, samples, error } = measurement;
  const percent = figure(share * 100, 0);
  const name = share < 1 ? `${contender}, scaled up from ${percent}% of the devices` : contender;
  if (error !== undefined) return [workload, `${name}: **failed**`, ...Array(8).fill('')];

  const seconds = (['wall', 'clientCpu', 'workerCpu', 'databaseCpu'] as const)
    .map((key) => figureOf(measurement, key))
    .map((value) => (Number.isNaN(value) ? '' : figure(value, value < 1 ? 2 : 1)));
  const counts = (['megabytes', 'files', 'queries'] as const)
    .map((key) => figureOf(measurement, key))
    .map((value) => (Number.isNaN(value) ? '' : figure(value, 0)));
  const curating = figureOf(measurement, 'curating');
  if (curating > 0) seconds[0] += `, curating ${figure(curating)}`;
  return [workload, name, ...seconds, ...counts, String(samples.length)];
}

function rateRows({ measurements }: Results): string[][] {
  return measurements
    .filter(
      ({ workload, contender }) => contender === 'fleetlake' && FIRST_LOADS.includes(workload),
    )
    .map((measurement) => {
      const megabytes = measurement.sourceBytes / 1e6;
      const rate = megabytes / figureOf(measurement, 'workerCpu');
      return [measurement.workload, figure(megabytes, 0), figure(rate, 0)];
    });
}

function measuredOf(results: Results): string[] {
  const times = ['Wall s', 'Client CPU s', 'Of it, workers', 'Database CPU s'];
  const command = results.options ? `npm run bench -- ${results.options}` : 'npm run bench';
  return [
    `Measured on ${results.date} with \`${command}\`: ${results.machine}.`,
    table(
      ['Workload', 'Contender', ...times, 'Peak MB', 'Files', 'Queries', 'Runs'],
      results.measurements.map(measurementRow),
    ),
  ];
}

function targetTable(targets: Target[]): string {
  return table(['Measure', 'Target', 'Result', ''], targets.map(targetRow));
}

export function tablesOf(results: Results): string {
  return [
    ...measuredOf(results),
    '### Rates',
    table(['Workload', 'MB in the source', 'MB for each worker CPU-second'], rateRows(results)),
    '### Targets',
    targetTable(targetsOf(results)),
  ].join('\n\n');
}

/** Puts the figures in docs/performance.md, where those of ten times the data have their own place. */
export function publish(results: Results): void {
  if (results.scale === 10) {
    const measured = targetsOf(results).filter(({ value }) => !Number.isNaN(value));
    return writeSection('performance.md', 'tenfold', [
      ...measuredOf(results),
      targetTable(measured),
    ]);
  }
  writeSection('performance.md', 'bench', [
    '![Wall time of a first load](performance.svg)',
    tablesOf(results),
  ]);
  writeFileSync(packagePath('docs/performance.svg'), chartOf(results));
}
