export type DecimalSeparator = '.' | ',';

/** `digits` × 10^`exponent`. The digits have no zero at either end, so zero has none. */
export interface ExactNumber {
  negative: boolean;
  digits: string;
  exponent: number;
}

const PLAIN = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,4}))?$/;
const LONGEST_NUMBER = 1100;
// In threes, or in twos before the last three, as in India.
const GROUPED = /^[+-]?[1-9]\d{0,2}(?:([.,'’\s])\d{3}(?:\1\d{3})*|(?:,\d\d)+,\d{3})$/;

/** Accountants write (12) and 12-, and typographers have a minus of their own. */
function withLeadingSign(text: string): string {
  if (text.startsWith('(') && text.endsWith(')')) return `-${text.slice(1, -1)}`;
  if (text.endsWith('-')) return `-${text.slice(0, -1)}`;
  return text.replace('\u2212', '-');
}

/** East Asian keyboards type digits and signs at full width. */
function atHalfWidth(text: string): string {
  return text.replace(/[\uff08-\uff19]/g, (wide) => wide.normalize('NFKC'));
}

export function withoutUnit(text: string, unit: string | undefined): string {
  const at = unit === undefined ? -1 : text.indexOf(unit);
  if (unit === undefined || at < 0) return text;
  const [before, after] = [text.slice(0, at).trim(), text.slice(at + unit.length).trim()];
  return /\d/.test(before) && /\d/.test(after) ? text : before + after;
}

function plainSpelling(text: string, separator: DecimalSeparator | undefined): string {
  const signed = withLeadingSign(atHalfWidth(text));
  const point = signed.indexOf(separator ?? '.');
  const whole = point < 0 ? signed : signed.slice(0, point);
  const fraction = point < 0 ? '' : `.${signed.slice(point + 1)}`;
  if (!/[.,'’\s]/.test(whole)) return whole + fraction;

  const couldBeDecimalComma = separator === undefined && point < 0 && whole.includes(',');
  if (couldBeDecimalComma || !GROUPED.test(whole)) return '';
  return whole.replace(/[^\d+-]/g, '') + fraction;
}

/** Without a separator the point is one, and a comma is read only before a point. */
export function parseNumber(text: string, separator?: DecimalSeparator): ExactNumber | undefined {
  if (text.length > LONGEST_NUMBER) return undefined;
  const match =
    (separator === ',' ? null : PLAIN.exec(text)) ?? PLAIN.exec(plainSpelling(text, separator));
  if (match === null) return undefined;

  const [, sign, whole = '', fraction = '', power = '0'] = match;
  const all = whole + fraction;
  if (all === '') return undefined;

  let [start, end] = [0, all.length];
  while (start < end && all[start] === '0') start++;
  while (end > start && all[end - 1] === '0') end--;
  const exponent = start === end ? 0 : Number(power) - fraction.length + all.length - end;
  return { negative: sign === '-', digits: all.slice(start, end), exponent };
}

/** The number × 10^`scale`, if that is whole and has at most `precision` digits. */
export function unscaled(
  { negative, digits, exponent }: ExactNumber,
  precision: number,
  scale: number,
): bigint | undefined {
  if (digits === '') return 0n;
  const zeros = exponent + scale;
  if (zeros < 0 || digits.length + zeros > precision) return undefined;
  return BigInt(`${negative ? '-' : ''}${digits}${'0'.repeat(zeros)}`);
}

/** A double holds any number of so many digits. */
export const SURE_DIGITS = 15;
const SMALLEST_NORMAL = 2.3e-308;

/** The nearest double, if printing that gives every digit back. */
export function toDouble({ negative, digits, exponent }: ExactNumber): number | undefined {
  const size = Number(`${digits || '0'}e${exponent}`);
  if (size === Infinity || digits.length > 100) return undefined;

  const isSure = digits === '' || (digits.length <= SURE_DIGITS && size > SMALLEST_NORMAL);
  const printsAlike = (printed: string): boolean => parseNumber(printed)?.digits === digits;
  if (isSure || printsAlike(String(size)) || printsAlike(size.toPrecision(digits.length))) {
    return negative ? -size : size;
  }
  return undefined;
}

/** The separator that a number's spelling proves; `either` for one like 1.234. */
export function separatorShown(text: string): DecimalSeparator | 'either' | undefined {
  if (!/[.,]/.test(text)) return undefined;
  const [withPoint, withComma] = [parseNumber(text, '.'), parseNumber(text, ',')];
  if (withPoint && withComma) return 'either';
  if (withPoint) return '.';
  return withComma && ',';
}

export function doubleText(value: number): string {
  return Object.is(value, -0) ? '-0' : String(value);
}
