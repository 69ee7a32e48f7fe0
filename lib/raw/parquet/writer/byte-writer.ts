// Below this length a loop is faster than a native copy, which has to make a view first.
const SHORT_COPY_BYTES = 48;

/** A buffer that grows. All numbers are little-endian. */
export class ByteWriter {
  size = 0;
  view: DataView;
  private data: Buffer;
  private pendingBits = 0;
  private pendingCount = 0;

  constructor(capacity = 1024) {
    this.data = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.data.buffer);
  }

  /** Good until more is written. */
  written(): Buffer {
    return this.data.subarray(0, this.size);
  }

  byte(value: number): void {
    const at = this.advance(1);
    this.data[at] = value;
  }

  int32(value: number): void {
    const at = this.advance(4);
    this.view.setInt32(at, value, true);
  }

  bytes(source: Uint8Array, start = 0, end = source.length): void {
    const length = end - start;
    const at = this.advance(length);
    const { data } = this;
    if (length < SHORT_COPY_BYTES) {
      for (let index = 0; index < length; index++) data[at + index] = source[start + index] ?? 0;
    } else {
      data.set(new Uint8Array(source.buffer, source.byteOffset + start, length), at);
    }
  }

  /** An unsigned 64-bit number, seven bits to a byte. */
  varint(low: number, high = 0): void {
    while (high !== 0 || low >>> 7 !== 0) {
      this.byte(low | 0x80);
      low = (low >>> 7) | (high << 25);
      high >>>= 7;
    }
    this.byte(low);
  }

  /** A signed 64-bit number, short when it is near zero. */
  zigzag(low: number, high: number): void {
    const sign = high >> 31;
    this.varint((low << 1) ^ sign, ((high << 1) | (low >>> 31)) ^ sign);
  }

  /** Packs `count` values, a multiple of eight, into `width` bits each. That is at most 32. */
  packed(values: Int32Array, start: number, count: number, width: number): void {
    let at = this.advance((count / 8) * width);
    const { view, size } = this;
    let word = 0;
    let bits = 0;
    for (let index = start; index < start + count; index++) {
      const value = values[index] ?? 0;
      word |= value << bits;
      bits += width;
      if (bits < 32) continue;
      view.setInt32(at, word, true);
      at += 4;
      bits -= 32;
      word = bits === 0 ? 0 : value >>> (width - bits);
    }
    for (; at < size; word >>>= 8) view.setUint8(at++, word);
  }

  /** For values that vary in width, up to 32 bits. A series of them must fill whole words. */
  bits(value: number, width: number): void {
    const word = this.pendingBits | (value << this.pendingCount);
    const count = this.pendingCount + width;
    if (count < 32) {
      this.pendingBits = word;
      this.pendingCount = count;
      return;
    }
    this.int32(word);
    this.pendingCount = count - 32;
    this.pendingBits = count === 32 ? 0 : value >>> (width - this.pendingCount);
  }

  /** Makes room, and gives where it starts. */
  private advance(length: number): number {
    const at = this.size;
    if (at + length > this.data.length) this.grow(at + length);
    this.size = at + length;
    return at;
  }

  private grow(needed: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.max(this.data.length * 2, needed));
    this.data.copy(larger, 0, 0, this.size);
    this.data = larger;
    this.view = new DataView(larger.buffer);
  }
}
