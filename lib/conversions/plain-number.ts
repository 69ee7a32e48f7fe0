import { type DecimalSeparator, SURE_DIGITS } from './numbers.js';

const MINUS = 0x2d;
const ZERO = 0x30;

export const POWERS_OF_TEN = Array.from({ length: SURE_DIGITS + 1 }, (_, power) =>
  Number(`1e${power}`),
);

/** Reads a number such as -12.5 from bytes, if a double holds all its digits. */
export class PlainNumber {
  /** Of the last number, with its sign and without its separator. */
  digits = NaN;
  decimals = 0;
  private readonly separator: number;

  constructor(separator: DecimalSeparator) {
    this.separator = separator.charCodeAt(0);
  }

  read(bytes: Uint8Array, start: number, end: number): boolean {
    const first = bytes[start] === MINUS ? start + 1 : start;
    let digits = 0;
    let separatorAt = -1;
    for (let at = first; at < end; at++) {
      const digit = (bytes[at] ?? 0) - ZERO;
      if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
      else if (bytes[at] === this.separator && separatorAt < 0) separatorAt = at;
      else return false;
    }
    this.digits = first > start ? -digits : digits;
    this.decimals = separatorAt < 0 ? 0 : end - separatorAt - 1;
    const count = end - first - (separatorAt < 0 ? 0 : 1);
    return count > this.decimals && count <= SURE_DIGITS && separatorAt !== end - 1;
  }

  /** Whether the last number's separator could also mark thousands, as in 1.234 and not in 0.234. */
  couldBeGrouped(bytes: Uint8Array, start: number): boolean {
    const first = bytes[start] === MINUS ? start + 1 : start;
    return this.decimals === 3 && bytes[first] !== ZERO && Math.abs(this.digits) < 1e6;
  }
}
