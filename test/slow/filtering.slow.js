// Real runs of the estimator, against the exact variances in test/multilevel/filtering. The benchmarks take more.
import assert from "node:assert/strict";
import { normalised } from "whittle-gmrf/fields";
import * as multilevel from "whittle-gmrf/multilevel";
import { assertClose, meanOf, range } from "../support/dense.js";
import * as exact from "../support/exact-filtering.js";
import { pathTo, runNode, test } from "../support/harness.js";

const { allocateSamples, diffusionField, diffusionVarianceModel, multilevelMean, spectralVariance } = multilevel;
const { PLANE, UNFILTERED, budgetOf } = exact;

/** Independent runs at the cost of 100 finest evaluations, shared among the levels after a pilot. */
async function repeat(model, count) {
  const pilot = await multilevelMean({ model, seed: 0, samples: range(model.levels).fill(128) });
  const samples = allocateSamples(
    budgetOf(
      model,
      pilot.levels.map(({ variance }) => variance),
    ),
  );
  const runs = [];
  for (let seed = 1; seed <= count; seed++) runs.push(await multilevelMean({ model, seed, samples }));
  const spectrum = spectralVariance(
    runs.map(({ estimate }) => estimate),
    PLANE,
  );
  return { runs, samples, variance: spectrum.cumulative.at(-1) };
}

test("the example's filtered estimates have 0.059 of plain Monte Carlo's variance", async () => {
  const { status, stdout, stderr } = await runNode([pathTo("dist/examples/filtered-mlmc.js")]);
  assert.equal(status, 0, stderr);
  assertClose(JSON.parse(stdout).result, 0.059, 0.2);
  return stdout.trim();
});

for (const [name, filters, ratio] of [
  ["unfiltered", UNFILTERED, 1.7],
  ["filtered", {}, 0.318],
]) {
  test(`${name} estimates of a variance field have ${ratio} times plain Monte Carlo's variance`, async () => {
    const model = diffusionVarianceModel({ ...PLANE, length: 0.12, levels: 3, ...filters });
    const { variance, samples } = await repeat(model, 8);
    assertClose(variance / 4, ratio, 0.25);
    return `${(variance / 4).toFixed(3)} with ${samples} samples`;
  });
}

test("where the lengths vary, the estimates have no bias, state their error truly, and normalise the field", async () => {
  const random = normalised(diffusionField({ ...PLANE, length: 0.2 }), { sigma: 0.024 });
  const length = [1, 2].map((seed) => random.sample({ seed }).map((value) => 0.12 + value));
  const field = diffusionField({ ...PLANE, length });
  const truth = field.variances();
  const { runs, variance } = await repeat(diffusionVarianceModel({ ...PLANE, length, levels: 3 }), 8);
  const mean = truth.map((_, i) => meanOf(runs.map(({ estimate }) => estimate[i])));
  const squaredErrors = truth.map((_, i) => meanOf(runs.map(({ standardError }) => standardError[i] ** 2)));
  const scores = mean.map((value, i) => Math.abs(value - truth[i]) / Math.sqrt(squaredErrors[i] / runs.length));
  const [typical, worst] = [Math.sqrt(meanOf(scores.map((z) => z * z))), Math.max(...scores)];
  const figures = `errors of ${typical.toFixed(2)} standard errors in the root mean square, and ${worst.toFixed(2)} at most`;
  assert.ok(typical < 1.3 && worst < 4.5, figures);
  assert.ok(Math.max(...truth) > 1.5 * Math.min(...truth), "the variance varies");
  assertClose(2 * meanOf(squaredErrors), variance, 0.15, "the stated variance");
  const unit = normalised(field, { variances: multilevel.positiveVariances(runs[0]) }).variances();
  assert.ok(meanOf(unit.map((value) => (value - 1) ** 2)) < 0.12 ** 2);
  return figures;
});
