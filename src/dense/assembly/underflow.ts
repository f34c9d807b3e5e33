// The entries of a factor decay with distance, down through the subnormal numbers. A multiplication that underflows
// takes several times as long on AMD's processors and far longer on Intel's, and WebAssembly cannot flush to zero.

function powerOfTwo(exponent: i32): f64 {
  return reinterpret<f64>((<i64>(exponent + 1023)) << 52);
}

/** The product of two numbers from 2^LEAST to 2^MOST is normal, and so is the sum of some thousands of those. */
const LEAST = -511;
const MOST = 480;

/**
 * Brings the packed numbers from `from` to `to` within that range if any lie outside, and returns the power of two that
 * restores them. Scaling changes no digit. Only numbers below 10⁻²⁹⁸ of the largest are lost, and become 0.
 */
export function keepInRange(from: usize, to: usize): f64 {
  const least = f64x2.splat(powerOfTwo(LEAST));
  let tiny = f64x2.splat(0);
  let largest = tiny;
  for (let p = from; p < to; p += 16) {
    const size = f64x2.abs(v128.load(p));
    tiny = v128.or(tiny, v128.and(size, f64x2.lt(size, least)));
    largest = f64x2.pmax(largest, size);
  }
  const top = max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1));
  if ((!v128.any_true(tiny) && top < powerOfTwo(MOST)) || !isFinite(top)) return 1;

  const shift = min(1000, MOST - (<i32>(reinterpret<i64>(top) >> 52) - 1023));
  const scale = f64x2.splat(powerOfTwo(shift));
  for (let p = from; p < to; p += 16) {
    const scaled = f64x2.mul(v128.load(p), scale);
    v128.store(p, v128.andnot(scaled, f64x2.lt(f64x2.abs(scaled), least)));
  }
  return powerOfTwo(-shift);
}
