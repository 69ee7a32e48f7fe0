import { writeFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import { wholeNumber } from '../../lib/cli/command.js';
import { LOCAL_ENGINES } from '../../lib/config/model-sql.js';
import { runTrial, type TrialResult } from './trial.js';

const options = new Command('npm run faults --')
  .option('--seed <n>', 'decides the faults and the data', wholeNumber(1), 1)
  .option('--faults <n>', 'how many must strike', wholeNumber(1), 500)
  .option('--each-once', 'strikes once with each kind instead, as `npm test` does')
  .option('--only <text>', 'with --each-once: only the kinds whose names have this text')
  .addOption(new Option('--engine <engine>').choices(LOCAL_ENGINES).default('duckdb'))
  .option('--without-compare', "takes out the bookmark's compare, so the trial should fail")
  .option('--json', 'prints the result as JSON')
  .option('--out <file>', 'where that JSON goes as well', 'dist/faults.json')
  .parse()
  .opts();

function print({ byKind, tables, verify, problems, takeOvers, ...result }: TrialResult) {
  for (const [kind, count] of Object.entries(byKind)) {
    console.log(`${String(count).padStart(5)}  ${kind}`);
  }
  const rows = tables.map((table) => [
    table.table,
    { ...table, verify: verify[table.table] ?? '' },
  ]);
  console.table(Object.fromEntries(rows), ['rows', 'lost', 'doubled', 'foreign', 'verify']);
  for (const { table, examples } of tables) {
    for (const example of examples) console.log(`${table} ${example}`);
  }
  for (const note of [...takeOvers, ...problems]) console.log(note);
  console.log(
    `${result.ok ? 'PASSED' : 'FAILED'}: ${result.faults} faults in ${result.runs} runs and ` +
      `${result.seconds} s on ${result.engine}, seed ${result.seed}, full disk: ${result.fullDisk}.`,
  );
}

function onRun({ runs, struck, waiting }) {
  const last = waiting.length <= 2 ? ` Next: ${waiting.join(', ') || 'a late worker'}.` : '';
  console.error(`Run ${runs + 1}: ${struck} faults have struck.${last}`);
}

const cleanUps = [];
async function cleanUp() {
  while (cleanUps.length > 0) await cleanUps.pop()();
}
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => cleanUp().finally(() => process.exit(130)));
}

try {
  const { seed, engine, only } = options;
  const faults = options.eachOnce ? undefined : options.faults;
  const trial = { seed, faults, only, engine, compares: !options.withoutCompare, onRun };
  const result = await runTrial(trial, (step) => cleanUps.push(step));
  const json = JSON.stringify(result, null, 2);
  if (options.json) console.log(json);
  else print(result);
  writeFileSync(options.out, `${json}\n`);
  process.exitCode = result.ok ? 0 : 1;
} finally {
  await cleanUp();
}
