import { modelsOf } from '../../config/model-inputs.js';
import { needsOf, sourcesOf } from '../../config/sources.js';
import {
  forgetNotes,
  readErasures,
  saveErasure,
  type StoredErasure,
} from '../../control/erasures.js';
import { filesArchivedSince } from '../../control/landed-files.js';
import { readPurges } from '../../control/purges.js';
import { reportTable } from '../../control/reports.js';
import { readRun } from '../../control/runs.js';
import type { ObjectStore } from '../../raw/stores/object-store.js';
import type { LakeContext } from '../../runtime/context.js';
import { sweepPlans, sweepRaw } from '../housekeeping/sweep.js';
import { archiveFolders, eraseArchived } from './archive.js';
import { tablesOfErasure } from './receipt.js';
import { recordMasked } from './unmasked.js';

const KEYS_AT_ONCE = 1000;

async function empty(store: ObjectStore): Promise<void> {
  const keys: string[] = [];
  for await (const { key } of store.list('')) {
    if (keys.push(key) === KEYS_AT_ONCE) await store.delete(keys.splice(0));
  }
  await store.delete(keys);
}

/** Everything beside the tables and their registered raw files. Gives the archived files that went. */
async function sweep(context: LakeContext, runId: string, open: StoredErasure[]): Promise<number> {
  const { lake, control, stores } = context;
  // No worker is at work now. The margin is for a store whose clock is ahead.
  const soon = new Date(Date.now() + 60_000);
  await sweepRaw(context, soon);
  await sweepPlans(context, soon);
  if (stores.results) await empty(stores.results);

  const tables = open.flatMap((erasure) => tablesOfErasure(lake, erasure));
  const models = tables.flatMap((id) => modelsOf(lake, id).map((model) => model.id));
  await forgetNotes(control, [...new Set([...tables, ...models])], runId);

  let archived = 0;
  if (!sourcesOf(lake).some((source) => needsOf(source).landing)) return archived;
  for (const folder of archiveFolders(context)) {
    archived += await eraseArchived(context, stores.archive.list(folder));
  }
  return archived;
}

/** Ends the erasures whose tables are purged, and keeps newly archived files from undoing earlier ones. */
export async function completeErasures(context: LakeContext, runId: string): Promise<void> {
  const { lake, control } = context;
  const unfinished = await readErasures(control, { onlyUnfinished: true });
  if (unfinished.length + Object.keys(lake.subjects).length === 0) return;

  const folders = archiveFolders(context);
  const { startedAt, task } = await readRun(control, runId);
  const keys = (await filesArchivedSince(control, startedAt)).flatMap(({ archiveKey: key }) =>
    key !== null && folders.some((folder) => key.startsWith(folder)) ? { key } : [],
  );
  await eraseArchived(context, keys, { areJustLoaded: true });

  const open = unfinished.filter(({ orderedAt }) => orderedAt < startedAt);
  if (open.length === 0) return;
  if (
    (await readPurges(control)).some(
      ({ isErasure, orderedAt }) => isErasure && orderedAt < startedAt,
    )
  ) {
    const notes = ['It is not finished. The next run goes on with it.'];
    const hasTried = task.kind === 'load' || task.kind === 'purge';
    return reportTable(
      control,
      runId,
      'erasure',
      hasTried ? { errors: notes } : { warnings: notes },
    );
  }

  const archivedFiles = await sweep(context, runId, open);
  for (const { id, subject, record } of open) {
    if (record.unmasked) await recordMasked(context, record.unmasked);
    await saveErasure(control, {
      id,
      subject,
      record: { ...record, archivedFiles },
      finishedAt: new Date(),
    });
  }
}
