import type { Json } from '../../json.js';
import type { DeliveryMode } from '../../schema/table-shape.js';
import type { ExtractJob } from '../shared/copying.js';
import { contentCursor, type FileClaim, landingCursor, LATEST_CURSOR } from '../shared/landing.js';
import { type Version, versionsCursor } from './growth.js';
import { isClaimed } from './plan-files.js';
import type { WaitingFile } from './work.js';

/** A rollback past so many versions of one file would load its first rows again. */
const MOST_VERSIONS = 200;

type Outcome = Pick<FileClaim, 'outcome' | 'note' | 'sha256' | 'contentHash'>;

/** The files whose rows the sink holds, and the cursors that will move when those are committed. */
export class Claims {
  committed = 0;
  private claims: FileClaim[] = [];
  private moves = new Map<string, Json>();
  /** Cursors as they were read. If one has moved since, the commit that moves it fails. */
  private readonly known = new Map<string, Json | undefined>();

  constructor(private readonly job: ExtractJob) {}

  /** Spares each file two queries. */
  async readAhead(files: WaitingFile[]): Promise<void> {
    const names = files.flatMap(({ key, name }) => [landingCursor(key), versionsCursor(name)]);
    const stored = await this.job.bookmarks.cursors(names);
    for (const name of names) this.known.set(name, stored.get(name));
  }

  /** Another worker on the same batch may have been here first. */
  async isTaken(file: WaitingFile): Promise<boolean> {
    return isClaimed(file, await this.cursor(landingCursor(file.key)));
  }

  holds(name: string): boolean {
    return this.claims.some((claim) => claim.name === name);
  }

  /** The file that already brought this content. A snapshot is news again once another followed. */
  async earlierCopy(contentHash: string, isSnapshot: boolean): Promise<string | undefined> {
    const name = await this.cursor(contentCursor(contentHash));
    if (isSnapshot && (await this.cursor(LATEST_CURSOR)) !== contentHash) return undefined;
    return typeof name === 'string' ? name : undefined;
  }

  /** The files of this name that are loaded. A rollback takes away a file's content cursor. */
  async versionsOf(name: string): Promise<Version[]> {
    const versions = ((await this.cursor(versionsCursor(name))) ?? []) as Version[];
    if (versions.length === 0) return versions;

    const names = versions.map(({ contentHash }) => contentCursor(contentHash));
    const stored = await this.job.bookmarks.cursors(names);
    return versions.filter(
      (_, at) => stored.has(names[at] ?? '') || this.moves.has(names[at] ?? ''),
    );
  }

  setVersions(name: string, versions: Version[]): void {
    this.moves.set(versionsCursor(name), versions.slice(-MOST_VERSIONS));
  }

  add({ key, name, bytes, modifiedAt, arrivedAt }: WaitingFile, verdict: Outcome): void {
    const times = { modifiedAt: new Date(modifiedAt), arrivedAt: new Date(arrivedAt) };
    this.claims.push({ tableId: this.job.shape.id, key, name, bytes, ...times, ...verdict });
    this.moves.set(landingCursor(key), { bytes, modifiedAt });
    if (verdict.outcome === 'loaded' && verdict.contentHash) {
      this.moves.set(contentCursor(verdict.contentHash), name);
    }
  }

  /** For tables in which the order of files matters: two workers then cannot both commit. */
  async setLatest(contentHash: string): Promise<void> {
    await this.cursor(LATEST_CURSOR);
    this.moves.set(LATEST_CURSOR, contentHash);
  }

  async commit(mode: DeliveryMode): Promise<void> {
    if (this.claims.length === 0) return;
    await this.job.sink.commit(mode, { cursors: this.moves, claims: this.claims });
    for (const name of this.moves.keys()) this.known.delete(name);
    this.committed += this.claims.length;
    this.job.onProgress(this.committed);
    this.forget();
  }

  async discard(): Promise<void> {
    await this.job.sink.discard();
    this.forget();
  }

  private forget(): void {
    this.claims = [];
    this.moves = new Map();
  }

  /** Reading a cursor again would renew the version that the commit compares. */
  private async cursor(name: string): Promise<Json | undefined> {
    if (this.moves.has(name)) return this.moves.get(name);
    if (this.known.has(name)) return this.known.get(name);
    return (await this.job.bookmarks.cursors([name])).get(name);
  }
}
