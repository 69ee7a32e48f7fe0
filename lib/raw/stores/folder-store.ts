// A call that only names a file is made at once: a turn in Node's thread pool costs more than it does.
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { open, opendir, rm, unlink } from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { codeOf, LakeError } from '../../errors.js';
import type { ObjectStore, StoredObject } from './object-store.js';

const CHUNK_BYTES = 256 * 1024;
const append = promisify(fs.writeFile);
const syncToDisk = promisify(fs.fsync);

function undefinedIfMissing(error: unknown): undefined {
  if (codeOf(error) === 'ENOENT') return undefined;
  throw error;
}

function statsOf(path: string): fs.Stats | undefined {
  return fs.statSync(path, { throwIfNoEntry: false });
}

async function withFile(
  path: string,
  flags: 'r' | 'w',
  use: (file: number) => Promise<void>,
): Promise<void> {
  const file = fs.openSync(path, flags);
  await use(file).finally(() => fs.closeSync(file));
}

export class FolderStore implements ObjectStore {
  private readonly root: string;

  constructor(root: string) {
    this.root = resolve(root);
  }

  async put(key: string, body: Readable): Promise<void> {
    const path = this.locate(key);
    const unfinished = join(dirname(path), `.${randomUUID()}.part`);
    try {
      fs.mkdirSync(dirname(path), { recursive: true });
      await withFile(unfinished, 'w', async (file) => {
        for await (const chunk of body as AsyncIterable<Buffer | string>) await append(file, chunk);
        // The control database is about to vouch for this file, so it must outlive a power cut.
        await syncToDisk(file);
      });
      fs.renameSync(unfinished, path);
      await withFile(dirname(path), 'r', syncToDisk);
    } catch (error) {
      await rm(unfinished, { force: true }).catch(() => undefined);
      if (codeOf(error) !== 'ENOSPC') throw error;
      throw new LakeError(
        `The disk that holds ${this.root} is full. Free some space and run again.`,
        {
          cause: error,
        },
      );
    }
  }

  async get(key: string): Promise<Readable> {
    const path = this.locate(key);
    const stats = fs.statSync(path);
    if (stats.isFile() && stats.size <= CHUNK_BYTES) {
      return Readable.from([fs.readFileSync(path)], { objectMode: false });
    }
    return (await open(path)).createReadStream({ highWaterMark: CHUNK_BYTES });
  }

  async *list(prefix: string): AsyncIterable<StoredObject> {
    const folder = prefix.slice(0, prefix.lastIndexOf('/') + 1);
    for await (const object of this.walk(this.locate(folder))) {
      if (object.key.startsWith(prefix)) yield object;
    }
  }

  async delete(keys: string[]): Promise<void> {
    for (const key of keys) await unlink(this.locate(key)).catch(undefinedIfMissing);
  }

  async deleteUnchanged({ key, bytes, modifiedAt }: StoredObject): Promise<void> {
    const stats = statsOf(this.locate(key));
    const isUnchanged = stats?.size === bytes && stats.mtime.getTime() === modifiedAt.getTime();
    if (isUnchanged) await this.delete([key]);
  }

  locate(key: string): string {
    return join(this.root, key);
  }

  private async *walk(folder: string): AsyncIterable<StoredObject> {
    const entries = await opendir(folder).catch(undefinedIfMissing);
    for await (const entry of entries ?? []) {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) {
        yield* this.walk(path);
        continue;
      }
      const stats = statsOf(path);
      const key = relative(this.root, path).replaceAll(sep, '/');
      if (stats) yield { key, bytes: stats.size, modifiedAt: stats.mtime };
    }
  }
}
