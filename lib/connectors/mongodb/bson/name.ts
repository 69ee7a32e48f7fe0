/** An element's name, in a form that is compared four bytes at a time. */
export class Name {
  readonly length: number;
  private readonly words: Int32Array;
  /** Picks the bytes of the last word that belong to the name or are its closing zero. */
  private readonly lastMask: number;

  constructor(name: Buffer) {
    this.length = name.length;
    const padded = Buffer.alloc((name.length & ~3) + 4);
    name.copy(padded);
    this.words = Int32Array.from({ length: padded.length / 4 }, (_, index) =>
      padded.readInt32LE(index * 4),
    );
    this.lastMask = (-1 >>> (8 * (3 - (name.length & 3)))) | 0;
  }

  /** May say no to an element in the last three bytes of its buffer. */
  isOf(bytes: Buffer, view: DataView, element: number): boolean {
    const { words } = this;
    const last = words.length - 1;
    const lastAt = element + 1 + last * 4;
    if (lastAt + 4 > bytes.length) return false;

    for (let index = 0; index < last; index++) {
      if (view.getInt32(element + 1 + index * 4, true) !== words[index]) return false;
    }
    return (view.getInt32(lastAt, true) & this.lastMask) === words[last];
  }
}
