import { ByteWriter } from './byte-writer.js';
import { type ByteValues, startOf, writePlainValue } from './plain.js';

// A column whose values outgrow these goes on without a dictionary, which would only cost time.
const MOST_BYTES = 64 * 1024;
const MOST_ENTRIES = 8192;
const SLOT_BITS = 14;
const LAST_SLOT = 2 ** SLOT_BITS - 1;
const GOLDEN_RATIO = 0x9e3779b1;

function mixed(hash: number, word: number): number {
  return Math.imul(hash ^ (hash >>> 15) ^ word, GOLDEN_RATIO);
}

/** The last word may overlap the one before it. */
function hashOf(view: DataView, start: number, end: number): number {
  let hash = 0;
  if (end - start < 4) {
    for (let at = start; at < end; at++) hash = mixed(hash, view.getUint8(at));
    return hash;
  }
  for (let at = start; at < end - 4; at += 4) hash = mixed(hash, view.getInt32(at, true));
  return mixed(hash, view.getInt32(end - 4, true));
}

// Encoding a page never waits, so all columns share it.
let entries = new Int32Array(0);

/** The distinct values of one column in one row group. */
export class Dictionary {
  /** The entries, in the plain encoding. */
  readonly page = new ByteWriter();
  size = 0;
  /** One more than the number of the entry that took each slot. */
  private readonly slots = new Uint16Array(LAST_SLOT + 1);
  /** Where each text starts in the page. Its length stands before it. */
  private readonly starts: number[] = [];

  /** Writes the number of each row's entry. False, with nothing written, when it is full. */
  encode(out: ByteWriter, values: ByteValues, rows: Int32Array): boolean {
    const count = Math.ceil(rows.length / 8) * 8;
    if (entries.length < count) entries = new Int32Array(count);
    const fits = values.offsets ? this.findTexts(values, rows) : this.findDoubles(values, rows);
    if (!fits) return false;

    const width = 32 - Math.clz32(Math.max(1, this.size - 1));
    out.byte(width);
    if (count > 0) out.varint(((count / 8) << 1) | 1);
    out.packed(entries.fill(0, rows.length, count), 0, count, width);
    return true;
  }

  private findDoubles(values: ByteValues, rows: Int32Array): boolean {
    const { slots } = this;
    const found = entries;
    const words = new Int32Array(values.data.buffer);
    for (let index = 0; index < rows.length; index++) {
      const row = rows[index] ?? 0;
      const low = words[row * 2] ?? 0;
      const high = words[row * 2 + 1] ?? 0;
      const own = this.page.view;
      let slot = mixed(mixed(0, low), high) >>> (32 - SLOT_BITS);
      for (; slots[slot] !== 0; slot = (slot + 1) & LAST_SLOT) {
        const at = ((slots[slot] ?? 0) - 1) * 8;
        if (own.getInt32(at, true) === low && own.getInt32(at + 4, true) === high) break;
      }
      if (slots[slot] === 0 && !this.add(slot, values, row)) return false;
      found[index] = (slots[slot] ?? 0) - 1;
    }
    return true;
  }

  private findTexts(values: ByteValues, rows: Int32Array): boolean {
    const { slots } = this;
    const found = entries;
    for (let index = 0; index < rows.length; index++) {
      const row = rows[index] ?? 0;
      const start = startOf(values, row);
      const length = startOf(values, row + 1) - start;
      if (length > MOST_BYTES) return false;

      let slot = hashOf(values.view, start, start + length) >>> (32 - SLOT_BITS);
      while (slots[slot] !== 0 && !this.holds((slots[slot] ?? 0) - 1, values.view, start, length)) {
        slot = (slot + 1) & LAST_SLOT;
      }
      if (slots[slot] === 0 && !this.add(slot, values, row)) return false;
      found[index] = (slots[slot] ?? 0) - 1;
    }
    return true;
  }

  private add(slot: number, values: ByteValues, row: number): boolean {
    if (this.size === MOST_ENTRIES || this.page.size > MOST_BYTES) return false;
    if (values.offsets) this.starts.push(this.page.size + 4);
    writePlainValue(this.page, values, row);
    this.slots[slot] = ++this.size;
    return true;
  }

  private holds(entry: number, view: DataView, start: number, length: number): boolean {
    const own = this.page.view;
    const ownStart = this.starts[entry] ?? 0;
    if (own.getInt32(ownStart - 4, true) !== length) return false;

    let at = 0;
    for (; at + 4 <= length; at += 4) {
      if (own.getInt32(ownStart + at, true) !== view.getInt32(start + at, true)) return false;
    }
    for (; at < length; at++) {
      if (own.getUint8(ownStart + at) !== view.getUint8(start + at)) return false;
    }
    return true;
  }
}
