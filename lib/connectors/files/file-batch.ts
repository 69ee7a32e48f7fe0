import { messageOf } from '../../errors.js';
import { isMissing, type ObjectStore } from '../../raw/stores/object-store.js';
import type { DeliveryMode } from '../../schema/table-shape.js';
import type { ExtractJob, ExtractOutcome } from '../shared/copying.js';
import { type DeclaredField, declaredFields } from '../shared/records/fields.js';
import { Unreadable } from '../shared/records/limits.js';
import { Claims } from './claims.js';
import type { FilesTableConfig } from './config.js';
import { FileChanged, FileReader, type Inspection, OutOfTime } from './file-reader.js';
import { WriteFailed } from './file-writer.js';
import type { Version } from './growth.js';
import { matcher } from './plan-files.js';
import type { WaitingFile } from './work.js';

// Loading a file takes about this many times as long as inspecting it.
const LOAD_TO_INSPECT = 3;
// Such a file is worth a commit of its own, and can then be written while it is inspected.
const LARGE_BYTES = 8 * 1024 * 1024;
const TOO_SLOW =
  "It cannot be read within one worker's time. Split it, or raise extraction.workerTime.";
const FATAL = 'It kills the worker that reads it. Split it, or give workers more memory.';

/** `later`: the next round starts with this file. */
type Step = 'done' | 'later' | { error: string };

/** Takes a batch's files in order. Neighbours share a commit, and so a raw file. */
export class FileBatch {
  private readonly warnings: string[] = [];
  private readonly claims: Claims;
  private readonly fields: DeclaredField[];
  private readonly mode: DeliveryMode;
  private readonly isFull: (name: string) => boolean;

  constructor(
    private readonly table: FilesTableConfig,
    private readonly landing: ObjectStore,
    private readonly job: ExtractJob,
  ) {
    this.claims = new Claims(job);
    this.fields = declaredFields(table);
    this.mode = table.load === 'merge' ? 'upsert' : 'append';
    this.isFull = table.load === 'replace' ? () => true : matcher(table.full);
  }

  async run(): Promise<ExtractOutcome> {
    const { job, claims } = this;
    const files = job.work as WaitingFile[];
    let step: Step = 'done';
    await claims.readAhead(files);
    for (const [index, file] of files.entries()) {
      step = index > 0 && Date.now() > job.deadline ? 'later' : await this.take(file, index === 0);
      if (step !== 'done') break;
      if (job.sink.isDue()) await claims.commit(this.mode);
    }
    await claims.commit(this.mode);

    const errors = typeof step === 'object' ? [step.error] : [];
    return {
      unitsDone: claims.committed,
      more: step === 'later',
      queries: 0,
      errors,
      warnings: this.warnings,
    };
  }

  /** Only a batch's first file has had a worker's whole time. */
  private async take(file: WaitingFile, isFirst: boolean): Promise<Step> {
    const { table, fields, job, claims } = this;
    if (await claims.isTaken(file)) return 'done';

    const open = (): ReturnType<ObjectStore['get']> => this.landing.get(file.key);
    const reader = new FileReader({ name: file.name, table, fields }, open, job.deadline);
    if (file.isFatal) return this.reject(file, reader, FATAL);

    const versions = table.load === 'append' ? await claims.versionsOf(file.name) : undefined;
    const isLarge = file.bytes >= LARGE_BYTES;
    if (isLarge) await claims.commit(this.mode);
    const startedAt = Date.now();
    let inspection: Inspection;
    try {
      inspection = await reader.inspect(versions, isLarge ? job.sink : undefined);
    } catch (error) {
      if (error instanceof WriteFailed) throw error.cause;
      if (isMissing(error)) return 'done';
      if (error instanceof Unreadable) return this.reject(file, reader, error.message);
      if (error instanceof OutOfTime) {
        return isFirst ? this.reject(file, reader, TOO_SLOW) : 'later';
      }
      return { error: `Cannot read ${file.name} in the landing area. ${messageOf(error)}` };
    }
    // It has changed since the master saw it at rest, so it may be half written.
    if (inspection.bytes !== file.bytes) {
      if (inspection.isWritten) await claims.discard();
      return 'later';
    }
    const expectedEnd = Date.now() + (Date.now() - startedAt) * LOAD_TO_INSPECT;
    if (!isFirst && !inspection.isWritten && expectedEnd > job.deadline) return 'later';

    try {
      await this.load(file, reader, inspection, versions);
      return 'done';
    } catch (error) {
      if (!(error instanceof OutOfTime || error instanceof FileChanged || isMissing(error))) {
        throw error instanceof WriteFailed ? error.cause : error;
      }
      await claims.discard();
      return isFirst && error instanceof OutOfTime ? this.reject(file, reader, TOO_SLOW) : 'later';
    }
  }

  private async load(
    file: WaitingFile,
    reader: FileReader,
    inspection: Inspection,
    versions: Version[] = [],
  ): Promise<void> {
    const { table, claims } = this;
    const { sha256, contentHash, lacking, watch } = inspection;
    const isSnapshot = this.isFull(file.name);
    // The rule on duplicate keys tells the files of one delivery apart by their names.
    if (isSnapshot || claims.holds(file.name)) await claims.commit(this.mode);

    const earlier = await claims.earlierCopy(contentHash, isSnapshot);
    if (earlier !== undefined) {
      if (inspection.isWritten) await claims.discard();
      const note = `It has the same content as ${earlier}, which is loaded already.`;
      claims.add(file, { outcome: 'duplicate', sha256, contentHash, note });
      return;
    }

    await reader.load(inspection, this.job.sink);
    const note = lacking.length > 0 ? `Its header lacks ${lacking.join(', ')}.` : undefined;
    claims.add(file, { outcome: 'loaded', sha256, contentHash, note });
    if (watch) claims.setVersions(file.name, [...versions, watch.version(contentHash)]);
    if (watch?.growth.cutLine) {
      this.warnings.push(
        `${file.name} was loaded before while its line ${watch.growth.cutLine} was half written. ` +
          'The table has that row twice, once cut short. Have the file sent only between rows.',
      );
    }
    if (table.load !== 'append') await claims.setLatest(contentHash);
    if (isSnapshot) await claims.commit(table.history ? 'sync' : 'replace');
  }

  private async reject(file: WaitingFile, reader: FileReader, note: string): Promise<Step> {
    const sha256 = await reader.sha256();
    this.job.sink.setAside({
      reason: `The file is set aside whole. ${note}`,
      record: JSON.stringify({ $file: file.name, $sha256: sha256 }),
      origin: file.name,
    });
    this.claims.add(file, { outcome: 'rejected', sha256, note });
    return 'done';
  }
}
