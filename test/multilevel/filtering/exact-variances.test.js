import assert from "node:assert/strict";
import { allocateSamples, diffusionField } from "whittle-gmrf/multilevel";
import { assertClose, meanOf, range } from "../../support/dense.js";
import * as exact from "../../support/exact-filtering.js";
import { test } from "../../support/harness.js";

const { LINE, PLANE, UNFILTERED, budgetOf, linearModel, linearVariances, squaredVariances } = exact;

function atBudget(model, variancesOf) {
  const variances = variancesOf(model);
  const samples = allocateSamples(budgetOf(model, variances));
  return { samples, variance: variances.reduce((sum, own, l) => sum + own / samples[l], 0) };
}

for (const [length, plain, unfiltered, filtered] of [
  [0.06, 0.06373, [0.548, 0.237, 0.2225, 0.284], [0.502, 0.131, 0.076, 0.059]],
  [0.01, 0.38423, [0.803, 1.323, 1.634, 1.861], [0.548, 0.344, 0.364, 0.382]],
]) {
  test(`on a line with the length ${length}, the exact variances beside plain Monte Carlo's are the known ones`, () => {
    const variance = meanOf(diffusionField({ ...LINE, length }).variances()) / 100;
    const ratio = (filters) => (levels) =>
      atBudget(linearModel({ ...LINE, length, levels, ...filters }), linearVariances).variance / variance;
    const ratios = [UNFILTERED, {}].map((filters) => [2, 4, 5, 6].map(ratio(filters)));
    assertClose(variance, plain, 5e-6, "plain Monte Carlo", 1);
    assertClose(ratios, [unfiltered, filtered], 5e-4, "ratios", 1);
    if (length === 0.06)
      for (const off of ["preFilter", "postFilter"]) assertClose(ratio({ [off]: false })(6), 0.15, 5e-4, off, 1);
    return ratios.map((row) => row.map((value) => value.toFixed(4)).join(" ")).join("; filtered ");
  });
}

test("on the plane, a variance field's exact error is 1.70 times plain Monte Carlo's, and 0.318 with filters", () => {
  const options = { ...PLANE, length: 0.12 };
  assertClose(diffusionField(options).variances(), range(2048).fill(9.99996), 5e-6, "variances", 1);
  assertClose(squaredVariances(linearModel({ ...options, levels: 1 }))[0] / 100, 4, 5e-4, "plain Monte Carlo", 1);
  const [unfiltered, filtered] = [UNFILTERED, {}].map((filters) =>
    atBudget(linearModel({ ...options, levels: 3, ...filters }), squaredVariances),
  );
  assertClose([unfiltered.variance / 4, filtered.variance / 4], [1.7, 0.318], 5e-4, "ratios", 1);
  assert.deepEqual(filtered.samples, [399, 126, 28]);
});
