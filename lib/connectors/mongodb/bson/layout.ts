// Reads BSON in place. An element is a type byte, a name ending in zero, and a value; a document
// is its length, its elements and a zero. See https://bsonspec.org/spec.html.
import { isUtf8 } from 'node:buffer';
import { LakeError } from '../../../errors.js';
import { viewOf } from '../../../raw/columns/byte-view.js';
import {
  ARRAY,
  BINARY,
  BOOLEAN,
  CODE,
  CODE_WITH_SCOPE,
  DATE,
  DB_POINTER,
  DECIMAL,
  DOCUMENT,
  DOUBLE,
  INT32,
  INT64,
  MAX_KEY,
  MIN_KEY,
  NULL,
  OBJECT_ID,
  REGEX,
  STRING,
  SYMBOL,
  TIMESTAMP,
  UNDEFINED,
} from './types.js';

export * from './types.js';

export const NOT_FOUND = -1;

export function byteAt(bytes: Buffer, at: number): number {
  return bytes[at] ?? 0;
}

export function int32At(bytes: Buffer, at: number): number {
  return (
    (bytes[at] ?? 0) |
    ((bytes[at + 1] ?? 0) << 8) |
    ((bytes[at + 2] ?? 0) << 16) |
    ((bytes[at + 3] ?? 0) << 24)
  );
}

/** Exact up to 2^53, which covers every date that a column holds. */
export function int64At(bytes: Buffer, at: number): number {
  return int32At(bytes, at + 4) * 2 ** 32 + (int32At(bytes, at) >>> 0);
}

export function doubleAt(bytes: Buffer, at: number): number {
  return viewOf(bytes).getFloat64(at, true);
}

/** The position of the zero that ends a name. */
export function nameEnd(bytes: Buffer, start: number): number {
  let at = start;
  while (bytes[at]) at++;
  return at;
}

/** Where the value of an element starts. */
export function valueOf(bytes: Buffer, element: number): number {
  return nameEnd(bytes, element + 1) + 1;
}

function damaged(cause: string): LakeError {
  return new LakeError(
    `The server has sent a damaged document: ${cause}. Run validate on its collection.`,
  );
}

/** A length that is taken on trust could lead backwards for ever, or far past the bytes. */
function lengthAt(bytes: Buffer, at: number, least: number): number {
  const length = int32At(bytes, at);
  if (length < least || at + length > bytes.length) throw damaged('a length does not fit');
  return length;
}

/** The position of the zero that ends a string value, whose text starts at `at + 4`. */
export function stringEnd(bytes: Buffer, at: number): number {
  return at + 3 + lengthAt(bytes, at, 1);
}

export function valueEnd(bytes: Buffer, type: number, at: number): number {
  if (type === DOUBLE || type === DATE || type === INT64) return at + 8;
  if (type === INT32) return at + 4;
  if (type === STRING) return at + 4 + lengthAt(bytes, at, 1);
  if (type === OBJECT_ID) return at + 12;
  return rarerValueEnd(bytes, type, at);
}

function rarerValueEnd(bytes: Buffer, type: number, at: number): number {
  switch (type) {
    case NULL:
    case UNDEFINED:
    case MIN_KEY:
    case MAX_KEY:
      return at;
    case BOOLEAN:
      return at + 1;
    case DOCUMENT:
    case ARRAY:
    case CODE_WITH_SCOPE:
      return at + lengthAt(bytes, at, 5);
    case TIMESTAMP:
      return at + 8;
    case DECIMAL:
      return at + 16;
    case BINARY:
      return at + 5 + lengthAt(bytes, at, 0);
    case CODE:
    case SYMBOL:
      return at + 4 + lengthAt(bytes, at, 1);
    case DB_POINTER:
      return at + 16 + lengthAt(bytes, at, 1);
    case REGEX:
      return nameEnd(bytes, nameEnd(bytes, at) + 1) + 1;
    default:
      throw damaged(`it has the unknown type ${type}`);
  }
}

export function nextElement(bytes: Buffer, element: number): number {
  return valueEnd(bytes, byteAt(bytes, element), valueOf(bytes, element));
}

export function sameBytes(a: Buffer, aAt: number, b: Buffer, bAt: number, length: number): boolean {
  for (let index = 0; index < length; index++) {
    if (a[aAt + index] !== b[bAt + index]) return false;
  }
  return true;
}

/** Whether the element has the name, which includes its closing zero. */
function isNamed(bytes: Buffer, element: number, name: Buffer): boolean {
  return sameBytes(bytes, element + 1, name, 0, name.length);
}

/** The names along a dotted path, each with its closing zero. */
export type Path = Buffer[];

export function pathOf(dotted: string): Path {
  return dotted.split('.').map((name) => Buffer.from(`${name}\0`));
}

/** The element at a path within a document, or NOT_FOUND. */
export function findElement(bytes: Buffer, document: number, path: Path, depth = 0): number {
  const name = path[depth];
  if (name === undefined) return NOT_FOUND;

  for (let element = document + 4; bytes[element]; element = nextElement(bytes, element)) {
    if (!isNamed(bytes, element, name)) continue;
    if (depth === path.length - 1) return element;
    if (bytes[element] !== DOCUMENT) return NOT_FOUND;
    return findElement(bytes, element + 1 + name.length, path, depth + 1);
  }
  return NOT_FOUND;
}

/** The milliseconds of the date at a path, or NaN when something else is there. */
export function findDate(bytes: Buffer, document: number, path: Path): number {
  const element = findElement(bytes, document, path);
  if (element === NOT_FOUND || bytes[element] !== DATE) return Number.NaN;
  return int64At(bytes, valueOf(bytes, element));
}

// Past this length the native check is faster than a loop, though it has to make a view.
const SHORT_TEXT_BYTES = 96;

export function isValidText(bytes: Buffer, start: number, end: number): boolean {
  if (end - start < SHORT_TEXT_BYTES) {
    let bits = 0;
    for (let at = start; at < end; at++) bits |= bytes[at] ?? 0;
    if (bits < 0x80) return true;
  }
  return isUtf8(new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start));
}
