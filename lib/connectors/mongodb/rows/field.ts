import type { DoubleBuilder, Int32Builder } from '../../../raw/columns/column-builders.js';
import { nameEnd, sameBytes } from '../bson/layout.js';
import { Name } from '../bson/name.js';
import type { CellSetter } from './cell-setters.js';

const SLOTS = 128;

function slotOf(bytes: Buffer, start: number, end: number): number {
  const last = bytes[end - 1] ?? 0;
  const beforeLast = bytes[end - 2] ?? 0;
  return end - start < 2 ? end - start : (end - start + last * 7 + beforeLast * 31) % SLOTS;
}

/** A field of the source's documents: the columns that it fills, and the fields within it. */
export class Field {
  readonly setters: CellSetter[] = [];
  /** For columns that take an item of it. The array itself stays in `payload`. */
  readonly itemSetters: CellSetter[] = [];
  /** Where one column of numbers is all that it fills, a value of that very type goes straight in. */
  doubles: DoubleBuilder | undefined;
  ints: Int32Builder | undefined;
  /** The serial number of the last row that this field gave a value to. */
  filledIn = -1;
  private slots: (Field | undefined)[] | undefined;
  readonly spelling: Name;
  // The order of the last document, which the next one most likely shares.
  private firstChild: Field | undefined;
  private nextSibling: Field | undefined;

  constructor(
    readonly name: Buffer = Buffer.alloc(0),
    private readonly sameSlot?: Field,
  ) {
    this.spelling = new Name(name);
  }

  get hasChildren(): boolean {
    return this.slots !== undefined;
  }

  /** Looks a name up by its bytes, without making a string of them. */
  child(bytes: Buffer, start: number, end: number): Field | undefined {
    const length = end - start;
    let field = this.slots?.[slotOf(bytes, start, end)];
    while (field) {
      if (field.name.length === length && sameBytes(field.name, 0, bytes, start, length)) break;
      field = field.sameSlot;
    }
    return field;
  }

  /** The child that an element names. `previous` is the last one found in the same document. */
  childFor(
    bytes: Buffer,
    view: DataView,
    element: number,
    previous: Field | undefined,
  ): Field | undefined {
    const expected = previous ? previous.nextSibling : this.firstChild;
    if (expected?.spelling.isOf(bytes, view, element)) return expected;

    const found = this.child(bytes, element + 1, nameEnd(bytes, element + 1));
    if (found && previous) previous.nextSibling = found;
    else if (found) this.firstChild = found;
    return found;
  }

  /** The child of that name, which is added if it is new. */
  ensureChild(bytes: Buffer, start = 0, end = bytes.length): Field {
    const known = this.child(bytes, start, end);
    if (known) return known;

    this.slots ??= Array.from({ length: SLOTS }, () => undefined);
    const slot = slotOf(bytes, start, end);
    const added = new Field(Buffer.from(bytes.subarray(start, end)), this.slots[slot]);
    this.slots[slot] = added;
    return added;
  }

  ensurePath(names: string[]): Field {
    return names.reduce<Field>((parent, name) => parent.ensureChild(Buffer.from(name)), this);
  }
}
