import { POWERS_OF_TEN } from '../../conversions/plain-number.js';

// A binary numeric is four 16-bit words (digit count, weight of the first digit, sign, scale),
// followed by its digits in base 10,000.
const HEADER_BYTES = 8;
const NEGATIVE = 0x4000;
const SPECIAL_VALUES: Record<number, string> = {
  0xc000: 'NaN',
  0xd000: 'Infinity',
  0xf000: '-Infinity',
};

/** The text of a numeric that is not a number. */
export function specialNumeric(view: DataView, start: number): string | undefined {
  const sign = view.getUint16(start + 4);
  return sign > NEGATIVE ? SPECIAL_VALUES[sign] : undefined;
}

function largeMagnitude(view: DataView, start: number, shift: number): bigint {
  let digits = 0n;
  for (let index = 0; index < view.getUint16(start); index++) {
    digits = digits * 10_000n + BigInt(view.getUint16(start + HEADER_BYTES + index * 2));
  }
  return shift >= 0 ? digits * 10n ** BigInt(shift) : digits / 10n ** BigInt(-shift);
}

/** The numeric times ten to the `scale`: a safe integer where one holds it, or else a bigint. */
export function unscaledNumeric(view: DataView, start: number, scale: number): number | bigint {
  const count = view.getUint16(start);
  const shift = (view.getInt16(start + 2) + 1 - count) * 4 + scale;
  const negative = view.getUint16(start + 4) === NEGATIVE;

  let digits = 0;
  for (let index = 0; index < count; index++) {
    digits = digits * 10_000 + view.getUint16(start + HEADER_BYTES + index * 2);
  }
  const factor = POWERS_OF_TEN[Math.abs(shift)] ?? Number.NaN;
  const small = shift >= 0 ? digits * factor : digits / factor;
  if (Number.isSafeInteger(digits) && Number.isSafeInteger(small)) return negative ? -small : small;

  const large = largeMagnitude(view, start, shift);
  return negative ? -large : large;
}
