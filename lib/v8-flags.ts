import { setFlagsFromString } from 'node:v8';

/**
 * V8 would spend most of a second optimising Prisma's WebAssembly, which only ever runs briefly.
 * The Parquet reader still passes this budget within its first file.
 */
export function optimiseOnlyHotWasm(): void {
  setFlagsFromString('--wasm-tiering-budget=100000000');
}

/** In megabytes. V8 would collect garbage several times while it grows its heap to these sizes. */
export const WORKER_FLAGS = ['--min-semi-space-size=8', '--initial-old-space-size=128'];
