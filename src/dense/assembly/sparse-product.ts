/**
 * y ← y + A·x for `size` compressed rows and blocks of `rows` vectors, whose numbers lie together for each unknown.
 * All arguments but the first two are addresses.
 */
export function addSparseProduct(
  size: i32,
  rows: i32,
  start: usize,
  column: usize,
  value: usize,
  x: usize,
  y: usize,
): void {
  const stride = <usize>rows * 8;
  for (let i = 0; i < size; i++, y += stride) {
    const first = <usize>load<i32>(start + <usize>i * 4);
    const end = <usize>load<i32>(start + <usize>i * 4, 4);
    let r: usize = 0;
    for (; r + 64 <= stride; r += 64) {
      let s0 = v128.load(y + r);
      let s1 = v128.load(y + r, 16);
      let s2 = v128.load(y + r, 32);
      let s3 = v128.load(y + r, 48);
      for (let p = first; p < end; p++) {
        const a = v128.load64_splat(value + p * 8);
        const q = x + r + <usize>load<i32>(column + p * 4) * stride;
        s0 = f64x2.add(s0, f64x2.mul(a, v128.load(q)));
        s1 = f64x2.add(s1, f64x2.mul(a, v128.load(q, 16)));
        s2 = f64x2.add(s2, f64x2.mul(a, v128.load(q, 32)));
        s3 = f64x2.add(s3, f64x2.mul(a, v128.load(q, 48)));
      }
      v128.store(y + r, s0);
      v128.store(y + r, s1, 16);
      v128.store(y + r, s2, 32);
      v128.store(y + r, s3, 48);
    }
    // The rest go four at a time. Lanes past the last vector read the next unknown's numbers, and are dropped.
    for (; r < stride; r += 32) {
      let s0 = f64x2.splat(0);
      let s1 = f64x2.splat(0);
      for (let p = first; p < end; p++) {
        const a = v128.load64_splat(value + p * 8);
        const q = x + r + <usize>load<i32>(column + p * 4) * stride;
        s0 = f64x2.add(s0, f64x2.mul(a, v128.load(q)));
        s1 = f64x2.add(s1, f64x2.mul(a, v128.load(q, 16)));
      }
      store<f64>(y + r, load<f64>(y + r) + f64x2.extract_lane(s0, 0));
      if (r + 8 < stride) store<f64>(y + r, load<f64>(y + r, 8) + f64x2.extract_lane(s0, 1), 8);
      if (r + 16 < stride) store<f64>(y + r, load<f64>(y + r, 16) + f64x2.extract_lane(s1, 0), 16);
      if (r + 24 < stride) store<f64>(y + r, load<f64>(y + r, 24) + f64x2.extract_lane(s1, 1), 24);
    }
  }
}
