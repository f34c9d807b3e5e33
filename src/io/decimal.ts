// Decimal numbers straight from and to bytes, with no string in between. Both directions give exactly what `Number`
// and `String` give, and leave the rare case that they cannot prove to those.

/** All of these are exact. */
const POWERS = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));
const RECIPROCALS = POWERS.map((power) => 1 / power);
const [PLUS, MINUS, POINT, ZERO] = [43, 45, 46, 48];

/**
 * a·b − product exactly, where product is a·b rounded (Dekker, "A floating-point technique for extending the available
 * precision").
 */
function productError(a: number, b: number, product: number): number {
  const aSplit = 134_217_729 * a;
  const bSplit = 134_217_729 * b;
  const aHigh = aSplit - (aSplit - a);
  const bHigh = bSplit - (bSplit - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** Of a word of four characters, less the code of zero each. */
const areDigits = (word: number) => ((word | (word + 0x06060606)) & 0xf0f0f0f0) === 0;

function fourDigits(word: number): number {
  const pairs = (Math.imul(word, 10) + (word >> 8)) & 0x00ff00ff;
  return 100 * (pairs & 0xff) + (pairs >> 16);
}

/** Entry k keeps a word's last k − 4 characters. */
const LAST_BYTES = Int32Array.from({ length: 13 }, (_, k) => (k <= 4 ? 0 : k >= 8 ? -1 : -1 << (8 * (8 - k))));

/** The whole number of up to three digits after the letter e at `p`, or NaN. */
function exponentAt(bytes: DataView, p: number, end: number): number {
  if ((bytes.getUint8(p++) | 32) !== 101 || p === end) return NaN;
  const sign = bytes.getUint8(p);
  if (sign === PLUS || sign === MINUS) p++;
  let value = p < end && end - p < 4 ? 0 : NaN;
  for (; p < end; p++) {
    const digit = bytes.getUint8(p) - ZERO;
    value = digit >= 0 && digit <= 9 ? 10 * value + digit : NaN;
  }
  return sign === MINUS ? -value : value;
}

/**
 * Sets `out[at]` to the number in the bytes from `p` to `end`, or to NaN if that is anything but a plain decimal of
 * ordinary size. Up to 14 digits need one exact product or quotient (Clinger, "How to read floating point numbers
 * accurately"). `mark` is the byte that parts the whole from the fraction.
 */
export function readDecimal(
  bytes: DataView,
  p: number,
  end: number,
  out: Float64Array,
  at: number,
  mark: number,
): void {
  out[at] = NaN;
  if (p >= end) return;
  const negative = ((bytes.getUint8(p) ^ MINUS) - 1) >>> 31;
  p += negative;
  const first = p;
  let head = 0;
  for (let digit; p < end && (digit = bytes.getUint8(p) - ZERO) >>> 0 <= 9; p++) head = 10 * head + digit;
  if (p === first || p - first > 15) return;
  let tail = 0;
  let tailDigits = 0;
  let exponent = 0;
  if (p < end && bytes.getUint8(p) === mark) {
    const point = ++p;
    // Four digits at a time, in one word.
    for (; p + 4 <= end && head < 9e11; p += 4) {
      const word = bytes.getInt32(p, true) ^ 0x30303030;
      if (!areDigits(word)) break;
      head = 1e4 * head + fourDigits(word);
    }
    const rest = p;
    // The last few from the end backwards, since a loop over a varying number would be mispredicted.
    if (end - p <= 8 && end >= 8) {
      const high = (bytes.getInt32(end - 8, true) ^ 0x30303030) & LAST_BYTES[end - p];
      const low = (bytes.getInt32(end - 4, true) ^ 0x30303030) & LAST_BYTES[end - p + 4];
      if (areDigits(high) && areDigits(low)) {
        tail = (1e4 * fourDigits(high) + fourDigits(low)) | 0;
        p = end;
      }
    }
    for (let digit; p < end && (digit = bytes.getUint8(p) - ZERO) >>> 0 <= 9; p++) tail = (10 * tail + digit) | 0;
    tailDigits = p - rest;
    exponent = point - p;
    if (tailDigits > 9) return;
  }
  const scaled = p < end ? exponent + exponentAt(bytes, p, end) : exponent;
  if (!(scaled >= -22 && scaled <= 22)) return;
  const places = Math.abs(scaled) | 0;
  const whole = head * POWERS[tailDigits] + tail;
  const sign = 1 - 2 * negative;
  // Where the digits of a column vary about 2⁵³, the longer way for all of them is quicker than a choice.
  if (whole < 1e14) {
    out[at] = sign * (scaled < 0 ? whole / POWERS[places] : whole * POWERS[places]);
  } else if (scaled <= 0) {
    // The quotient in twice the precision, unless it is too near a tie to be rounded for sure. As a function of its own
    // this is not always inlined, and then costs a third of the reading.
    const high = head * POWERS[tailDigits];
    const quotient = high * RECIPROCALS[places];
    const back = quotient * POWERS[places];
    const low = productError(head, POWERS[tailDigits], high) + tail;
    const left = (high - back - productError(quotient, POWERS[places], back) + low) * RECIPROCALS[places];
    const value = quotient + left * (1 + 1e-14);
    if (value === quotient + left * (1 - 1e-14)) out[at] = sign * value;
  }
}

/** No number takes more bytes, with those that writing it may overwrite. */
export const LONGEST_DECIMAL = 32;

const BITS = new DataView(new ArrayBuffer(8));
/** For each binary exponent from −20, half the gap between neighbouring numbers. */
const HALF_GAPS = Float64Array.from({ length: 72 }, (_, k) => 2 ** (k - 73));
/** 0000 to 9999, each as a word of four characters. */
const QUARTETS = Int32Array.from({ length: 1e4 }, (_, n) =>
  [1, 10, 100, 1000].reduce((word, unit) => (word << 8) | (ZERO + (Math.floor(n / unit) % 10)), 0),
);

/**
 * The roundest whole number within `reach` of `low`, which is from 0.5 to 12; −1e9 where rounding could decide that.
 */
function roundest(low: number, reach: number): number {
  const hundreds = 100 * Math.floor(0.01 * low + 0.5);
  const tens = 10 * Math.floor(0.1 * low + 0.5);
  const units = Math.floor(low + 0.5);
  const far = Math.abs(hundreds - low) - reach;
  const near = Math.abs(tens - low) - reach;
  // The signs choose by arithmetic, as a branch would be mispredicted half the time.
  const choice = units + Math.floor(0.001 * near) * (units - tens) + Math.floor(0.001 * far) * (tens - hundreds);
  const isTie = 0.5 - Math.abs(units - low) < 1e-6 || 5 - Math.abs(tens - low) < 1e-6;
  return Math.abs(far) < 1e-6 || Math.abs(near) < 1e-6 || (isTie && far > 0) ? -1e9 : choice | 0;
}

function writeEight(digits: number, bytes: DataView, p: number): void {
  const high = (digits / 1e4) | 0;
  bytes.setInt32(p, QUARTETS[high], true);
  bytes.setInt32(p + 4, QUARTETS[digits - 1e4 * high], true);
}

/**
 * Writes the shortest digits that read back as `values[at]`, and returns where they end; or −1 if the number is very
 * large, very small or doubtful. Scaled to 17 digits before the point, it is an exact sum of two numbers.
 */
export function writeDecimal(values: Float64Array, at: number, bytes: DataView, p: number): number {
  const size = Math.abs(values[at]);
  if (!(size >= 1e-5 && size < 1e15)) return -1;
  BITS.setFloat64(0, values[at], true);
  const head = BITS.getUint16(6, true);
  const binary = ((head >> 4) & 0x7ff) - 1023;
  // The number of digits before the point, from log₁₀2 ≈ 1233 / 4096.
  let before = ((binary * 1233) >> 12) + 1;
  if (size * POWERS[17 - before] >= 1e17) before++;
  const power = POWERS[17 - before];
  const scaled = size * power;
  let top = Math.floor(scaled * 1e-8) | 0;
  const low = scaled - top * 1e8 + productError(size, power, scaled);
  // Below a power of two the gap is half as wide, but here each such power is exact in 15 digits.
  let bottom = roundest(low, HALF_GAPS[binary + 20] * power);
  if (bottom < 0 || bottom >= 1e8) {
    top += Math.sign(bottom);
    bottom -= 1e8 * Math.sign(bottom);
  }
  if (bottom < 0 || top < 1e8 || top >= 1e9) return -1;

  bytes.setUint8(p, MINUS);
  p += head >> 15;
  const digits = before > 0 ? p + 1 : p + 2 - before;
  bytes.setInt32(p, QUARTETS[0]);
  bytes.setInt32(p + 4, QUARTETS[0]);
  const leading = (top / 1e8) | 0;
  bytes.setUint8(digits, ZERO + leading);
  writeEight((top - 1e8 * leading) | 0, bytes, digits + 1);
  writeEight(bottom | 0, bytes, digits + 9);
  for (let k = 0; k < before; k++) bytes.setUint8(p + k, bytes.getUint8(p + k + 1));
  const point = p + Math.max(before, 1);
  bytes.setUint8(point, POINT);
  let end = digits + 17;
  while (bytes.getUint8(end - 1) === ZERO) end--;
  return end === point + 1 ? point : end;
}

/** The shortest decimal that a single-precision number stands for: 0.1 for 0.100000001490116. */
export function widenSingle(value: number): number {
  const places = 5 - Math.floor(Math.log10(Math.abs(value)));
  for (let k = Math.max(0, places); k < places + 3 && k < POWERS.length; k++) {
    const decimal = Math.round(value * POWERS[k]) / POWERS[k];
    if (Math.fround(decimal) === value) return decimal;
  }
  return value;
}
