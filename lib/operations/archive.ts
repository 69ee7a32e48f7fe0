import { Readable } from 'node:stream';
import { mapLimit } from 'async';
import { filesToArchive, type LandedFile, recordArchived } from '../control/landed-files.js';
import { reportTable } from '../control/reports.js';
import { messageOf } from '../errors.js';
import { Meter } from '../raw/stores/meter.js';
import { isMissing, type ObjectStore } from '../raw/stores/object-store.js';
import type { LakeContext } from '../runtime/context.js';
import { splitTableId } from '../schema/names.js';

const FILES_AT_ONCE = 8;
const FILES_A_PAGE = 500;

class Overwritten extends Error {}

/** Copies an object if it is there and has this hash. Otherwise nothing appears in `to`. */
export async function copyVerified(
  from: { store: ObjectStore; key: string },
  to: { store: ObjectStore; key: string },
  sha256: string,
): Promise<boolean> {
  let isOther = false;
  async function* verified(source: Readable): AsyncGenerator<Buffer> {
    const meter = new Meter();
    yield* meter.watch(source);
    isOther = meter.sha256() !== sha256;
    if (isOther) throw new Overwritten();
  }

  let source: Readable | undefined;
  try {
    source = await from.store.get(from.key);
    await to.store.put(to.key, Readable.from(verified(source), { objectMode: false }));
    return true;
  } catch (error) {
    if (isOther || (source === undefined && isMissing(error))) return false;
    throw error;
  } finally {
    source?.destroy();
  }
}

export async function exists(store: ObjectStore, key: string): Promise<boolean> {
  try {
    (await store.get(key)).destroy();
    return true;
  } catch (error) {
    if (isMissing(error)) return false;
    throw error;
  }
}

function archiveKeyOf({ tableId, outcome, id, name }: LandedFile): string {
  return `${splitTableId(tableId).schema}/${outcome}/${id}/${name}`;
}

function noticeOf(file: LandedFile, location: string | undefined): string | undefined {
  const { name, outcome, note } = file;
  if (outcome === 'rejected') {
    const where = location === undefined ? '' : ` It is now at ${location}.`;
    return `${name} was set aside whole, and none of its rows were loaded. ${note}${where}`;
  }
  if (outcome === 'duplicate') return `${name} was not loaded again. ${note}`;
  if (location === undefined) {
    return `${name} was loaded, and then overwritten or removed before it could be archived.`;
  }
  return note === null ? undefined : `${name} was loaded. ${note}`;
}

/** Gives its key in the archive. After a crash at any point, doing it again ends the same. */
async function moveFile({ stores }: LakeContext, file: LandedFile): Promise<string | undefined> {
  const { key, sha256, modifiedAt } = file;
  const bytes = Number(file.bytes);
  const copy = { store: stores.archive, key: archiveKeyOf(file) };
  const isCopied = await copyVerified({ store: stores.landing, key }, copy, sha256);
  if (isCopied) await stores.landing.deleteUnchanged({ key, bytes, modifiedAt });
  return isCopied || (await exists(copy.store, copy.key)) ? copy.key : undefined;
}

/** Moves each claimed file whose load is applied from the landing area to the archive. */
export async function archiveFiles(context: LakeContext, runId: string): Promise<void> {
  const { control, stores } = context;
  for (let after = 0n; ;) {
    const files = await filesToArchive(control, after, FILES_A_PAGE);
    const last = files.at(-1);
    if (last === undefined) return;
    after = last.id;

    const reports = new Map<LandedFile, { warnings?: string[]; errors?: string[] }>();
    const archived = new Map<LandedFile, string | undefined>();
    await mapLimit(files, FILES_AT_ONCE, async (file: LandedFile) => {
      try {
        const key = await moveFile(context, file);
        archived.set(file, key);
        const notice = noticeOf(file, key && stores.archive.locate(key));
        if (notice !== undefined) reports.set(file, { warnings: [notice] });
      } catch (error) {
        const failure = `Cannot archive ${file.name}; the next run tries again. ${messageOf(error)}`;
        reports.set(file, { errors: [failure] });
      }
    });
    await recordArchived(control, archived);

    // A table keeps only its first notes, and rejections matter most.
    const rejected = files.filter(({ outcome }) => outcome === 'rejected');
    for (const file of new Set([...rejected, ...files])) {
      const report = reports.get(file);
      if (report) await reportTable(control, runId, file.tableId, report);
    }
  }
}
