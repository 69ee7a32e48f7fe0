// Parquet's DELTA_BINARY_PACKED. A 64-bit number is two words here, since a BigInt is allocated.
import type { ByteWriter } from './byte-writer.js';

const BLOCK = 128;
const MINIBLOCKS = 4;
const MINIBLOCK = BLOCK / MINIBLOCKS;

const lows = new Int32Array(BLOCK);
const highs = new Int32Array(BLOCK);

export interface Integers {
  /** A row's value starts at `row * stride`, with its low word. */
  words: Int32Array;
  stride: number;
  is64: boolean;
}

/** Without a branch, which random data would mispredict. */
function borrow(low: number, subtracted: number): number {
  return ((~low & subtracted) | (~(low ^ subtracted) & (low - subtracted))) >>> 31;
}

/** Differences wrap around at the width of the type, as readers expect. */
function takeDifferences(values: Integers, rows: Int32Array, first: number, count: number): void {
  const { words, stride, is64 } = values;
  let before = (rows[first - 1] ?? 0) * stride;
  for (let index = 0; index < count; index++) {
    const at = (rows[first + index] ?? 0) * stride;
    const low = words[at] ?? 0;
    const lowBefore = words[before] ?? 0;
    lows[index] = low - lowBefore;
    highs[index] = is64
      ? (words[at + 1] ?? 0) - (words[before + 1] ?? 0) - borrow(low, lowBefore)
      : (low - lowBefore) >> 31;
    before = at;
  }
}

function subtractLeast(out: ByteWriter, count: number): void {
  let leastLow = lows[0] ?? 0;
  let leastHigh = highs[0] ?? 0;
  for (let index = 1; index < count; index++) {
    const low = lows[index] ?? 0;
    const high = highs[index] ?? 0;
    if (high < leastHigh || (high === leastHigh && borrow(low, leastLow) === 1)) {
      leastLow = low;
      leastHigh = high;
    }
  }
  out.zigzag(leastLow, leastHigh);

  for (let index = 0; index < BLOCK; index++) {
    const low = lows[index] ?? 0;
    lows[index] = index < count ? low - leastLow : 0;
    highs[index] = index < count ? (highs[index] ?? 0) - leastHigh - borrow(low, leastLow) : 0;
  }
}

function widthOf(start: number): number {
  let low = 0;
  let high = 0;
  for (let index = start; index < start + MINIBLOCK; index++) {
    low |= lows[index] ?? 0;
    high |= highs[index] ?? 0;
  }
  return high === 0 ? 32 - Math.clz32(low) : 64 - Math.clz32(high);
}

function writeMiniblocks(out: ByteWriter): void {
  const widthsAt = out.size;
  for (let start = 0; start < BLOCK; start += MINIBLOCK) out.byte(widthOf(start));

  for (let miniblock = 0; miniblock < MINIBLOCKS; miniblock++) {
    const width = out.view.getUint8(widthsAt + miniblock);
    const start = miniblock * MINIBLOCK;
    if (width > 32) {
      for (let index = start; index < start + MINIBLOCK; index++) {
        out.bits(lows[index] ?? 0, 32);
        out.bits(highs[index] ?? 0, width - 32);
      }
    } else if (width > 0) {
      out.packed(lows, start, MINIBLOCK, width);
    }
  }
}

/** Writes the values of these rows. */
export function writeDelta(out: ByteWriter, values: Integers, rows: Int32Array): void {
  const { words, stride, is64 } = values;
  const at = (rows[0] ?? 0) * stride;
  const low = words[at] ?? 0;
  out.varint(BLOCK);
  out.varint(MINIBLOCKS);
  out.varint(rows.length);
  out.zigzag(low, is64 ? (words[at + 1] ?? 0) : low >> 31);

  for (let first = 1; first < rows.length; first += BLOCK) {
    const count = Math.min(BLOCK, rows.length - first);
    takeDifferences(values, rows, first, count);
    subtractLeast(out, count);
    writeMiniblocks(out);
  }
}
