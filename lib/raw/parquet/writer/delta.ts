// Parquet's DELTA_BINARY_PACKED. A 64-bit number is two words here, since a BigInt is allocated.
import type { ByteWriter } from './byte-writer.js';

const BLOCK = 128;
const MINIBLOCKS = 4;
const MINIBLOCK = BLOCK / MINIBLOCKS;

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

/** In bits, of the widest word in a miniblock. */
function widthOf(words: Int32Array, start: number): number {
  let bits = 0;
  for (let index = start; index < start + MINIBLOCK; index++) bits |= words[index] ?? 0;
  return 32 - Math.clz32(bits);
}

/** The differences between a column's values, one block at a time. */
class Block {
  private readonly lows = new Int32Array(BLOCK);
  private readonly highs = new Int32Array(BLOCK);

  write(out: ByteWriter, values: Integers, rows: Int32Array, first: number): void {
    const count = Math.min(BLOCK, rows.length - first);
    const isWide = this.takeDifferences(values, rows, first, count);
    if (isWide) this.subtractWideLeast(out, count);
    else this.subtractLeast(out, count);
    this.writeMiniblocks(out, isWide);
  }

  /** They wrap around at the width of the type, as readers expect. True if any needs its high word. */
  private takeDifferences(
    values: Integers,
    rows: Int32Array,
    first: number,
    count: number,
  ): boolean {
    const { words, stride, is64 } = values;
    const { lows, highs } = this;
    const start = (rows[first - 1] ?? 0) * stride;
    let lowBefore = words[start] ?? 0;
    let highBefore = is64 ? (words[start + 1] ?? 0) : 0;
    let excess = 0;
    for (let index = 0; index < count; index++) {
      const at = (rows[first + index] ?? 0) * stride;
      const low = words[at] ?? 0;
      lows[index] = low - lowBefore;
      if (is64) {
        const high = words[at + 1] ?? 0;
        const difference = (high - highBefore - borrow(low, lowBefore)) | 0;
        highs[index] = difference;
        excess |= difference ^ ((low - lowBefore) >> 31);
        highBefore = high;
      }
      lowBefore = low;
    }
    return excess !== 0;
  }

  private subtractLeast(out: ByteWriter, count: number): void {
    const { lows } = this;
    let least = lows[0] ?? 0;
    for (let index = 1; index < count; index++) least = Math.min(least, lows[index] ?? 0);
    out.zigzag(least, least >> 31);
    for (let index = 0; index < BLOCK; index++) {
      lows[index] = index < count ? (lows[index] ?? 0) - least : 0;
    }
  }

  private subtractWideLeast(out: ByteWriter, count: number): void {
    const { lows, highs } = this;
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

  private writeMiniblocks(out: ByteWriter, isWide: boolean): void {
    const { lows, highs } = this;
    const widthsAt = out.size;
    out.int32(0);
    for (let miniblock = 0; miniblock < MINIBLOCKS; miniblock++) {
      const start = miniblock * MINIBLOCK;
      const highWidth = isWide ? widthOf(highs, start) : 0;
      const width = highWidth > 0 ? 32 + highWidth : widthOf(lows, start);
      out.view.setUint8(widthsAt + miniblock, width);
      if (highWidth > 0) {
        for (let index = start; index < start + MINIBLOCK; index++) {
          out.bits(lows[index] ?? 0, 32);
          out.bits(highs[index] ?? 0, highWidth);
        }
      } else if (width > 0) {
        out.packed(lows, start, MINIBLOCK, width);
      }
    }
  }
}

// Encoding a page never waits, so all columns share it.
const block = new Block();

/** Writes the values of these rows. */
export function writeDelta(out: ByteWriter, values: Integers, rows: Int32Array): void {
  const { words, stride, is64 } = values;
  const at = (rows[0] ?? 0) * stride;
  const low = words[at] ?? 0;
  out.varint(BLOCK);
  out.varint(MINIBLOCKS);
  out.varint(rows.length);
  out.zigzag(low, is64 ? (words[at + 1] ?? 0) : low >> 31);
  for (let first = 1; first < rows.length; first += BLOCK) block.write(out, values, rows, first);
}
