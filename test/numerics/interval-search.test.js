import assert from "node:assert/strict";
import { maximiseBetween } from "#dist/src/numerics/interval-search.js";
import { test } from "../support/harness.js";

test("a peak is found in few steps: smooth, sharp, beside a flat stretch or a lesser peak, or at a bound", async () => {
  const cases = [
    [(x) => Math.log(x) - x / 7, 7],
    [(x) => -Math.abs(x - 0.3), 0.3],
    [(x) => (x > 90 ? NaN : Math.max(0, 4 - Math.log(x / 40) ** 2)), 40],
    [(x) => Math.max(-(Math.log(x / 0.01) ** 2), 2 - Math.log(x / 200) ** 2), 200],
    [(x) => x, 1000],
    [(x) => -x, 0.001],
  ];
  for (const [f, peak] of cases) {
    const shares = [];
    const counting = async (x, done) => (shares.push(done), f(x));
    const found = await maximiseBetween(counting, [1e-3, 1e3], { spacing: 5, tolerance: 1e-4 });
    assert.ok(Math.abs(found / peak - 1) < 2e-4 && shares.length < 40, `${found} after ${shares.length}`);
    assert.ok(shares.every((done, k) => done >= (shares[k - 1] ?? 0) && done < 1));
  }
});
