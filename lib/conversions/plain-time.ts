import { POWERS_OF_TEN } from './plain-number.js';
import { zoneToUtc } from './zones.js';

const [SPACE, PLUS, MINUS, POINT, ZERO, COLON] = [0x20, 0x2b, 0x2d, 0x2e, 0x30, 0x3a];
const [T, Z] = [0x54, 0x5a];
const DATE_LENGTH = 'yyyy-MM-dd'.length;
const CLOCK_END = 'yyyy-MM-dd HH:mm:ss'.length;
const FRACTION_DIGITS = 6;
// Within these years a double holds the microseconds since 1970.
const [FIRST_YEAR, LAST_YEAR] = [1700, 2200];

/** Any number with such a digit is below zero. NaN would make V8 calculate in floating point. */
const NO_DIGIT = -10_000;

function digitAt(bytes: Uint8Array, at: number): number {
  const digit = (bytes[at] ?? 0) - ZERO;
  return digit >= 0 && digit <= 9 ? digit : NO_DIGIT;
}

function pairAt(bytes: Uint8Array, at: number): number {
  return digitAt(bytes, at) * 10 + digitAt(bytes, at + 1);
}

/** Of `Z`, `+01` or `+01:00`. */
function offsetMillis(bytes: Uint8Array, start: number, end: number): number {
  if (bytes[start] === Z) return end - start === 1 ? 0 : NaN;
  const hasMinutes = end - start === 6 && bytes[start + 3] === COLON;
  if (!hasMinutes && end - start !== 3) return NaN;

  const hours = pairAt(bytes, start + 1);
  const minutes = hasMinutes ? pairAt(bytes, start + 4) : 0;
  if ((hours | minutes) < 0 || hours > 18 || minutes > 59) return NaN;
  const millis = (hours * 60 + minutes) * 60_000;
  if (bytes[start] === PLUS) return millis;
  return bytes[start] === MINUS ? -millis : NaN;
}

function clockMillis(bytes: Uint8Array, at: number): number {
  const hours = pairAt(bytes, at);
  const minutes = pairAt(bytes, at + 3);
  const seconds = pairAt(bytes, at + 6);
  const hasColons = bytes[at + 2] === COLON && bytes[at + 5] === COLON;
  if (!hasColons || (hours | minutes | seconds) < 0) return NaN;
  if (hours > 23 || minutes > 59 || seconds > 59) return NaN;
  return ((hours * 60 + minutes) * 60 + seconds) * 1000;
}

export function startsWithYear(bytes: Uint8Array, start: number, end: number): boolean {
  return end - start > 4 && pairAt(bytes, start) + pairAt(bytes, start + 2) >= 0;
}

/** Reads ISO 8601's usual forms from bytes. NaN stands for any other text. */
export class PlainTime {
  private readonly toUtc: (wall: number) => number | undefined;
  /** The last day that was read, as yyyyMMdd, and its start. */
  private day = -1;
  private dayStart = NaN;

  constructor(zone: string | undefined) {
    this.toUtc = zoneToUtc(zone);
  }

  /** Of a date alone, in milliseconds since 1970. */
  midnight(bytes: Uint8Array, start: number, end: number): number {
    const hasDashes = bytes[start + 4] === MINUS && bytes[start + 7] === MINUS;
    if (end - start !== DATE_LENGTH || !hasDashes) return NaN;

    const year = pairAt(bytes, start) * 100 + pairAt(bytes, start + 2);
    const month = pairAt(bytes, start + 5);
    const dayOfMonth = pairAt(bytes, start + 8);
    if ((year | month | dayOfMonth) < 0) return NaN;
    const day = (year * 100 + month) * 100 + dayOfMonth;
    if (day !== this.day) {
      const millis = Date.UTC(year, month - 1, dayOfMonth);
      const exists = month >= 1 && month <= 12 && dayOfMonth >= 1 && millis < Date.UTC(year, month);
      this.day = day;
      this.dayStart = exists && year >= FIRST_YEAR && year <= LAST_YEAR ? millis : NaN;
    }
    return this.dayStart;
  }

  /** Of a date with a time, since 1970. */
  micros(bytes: Uint8Array, start: number, end: number): number {
    const dateEnd = start + DATE_LENGTH;
    if (end - start < CLOCK_END || (bytes[dateEnd] !== T && bytes[dateEnd] !== SPACE)) return NaN;
    const wall = this.midnight(bytes, start, dateEnd) + clockMillis(bytes, dateEnd + 1);
    if (Number.isNaN(wall)) return NaN;

    let at = start + CLOCK_END;
    let fraction = 0;
    if (at < end && bytes[at] === POINT) {
      const first = ++at;
      for (; at < end && digitAt(bytes, at) >= 0; at++) {
        fraction = fraction * 10 + digitAt(bytes, at);
      }
      if (at === first) return NaN;
      fraction *= POWERS_OF_TEN[FRACTION_DIGITS - (at - first)] ?? NaN;
    }
    const millis = at === end ? (this.toUtc(wall) ?? NaN) : wall - offsetMillis(bytes, at, end);
    return millis * 1000 + fraction;
  }
}
