// The experiments of Mycek and De Lozzo, and the estimators over MPI.
import assert from "node:assert/strict";
import { multilevelCovariance, multilevelMean, multilevelSobol, multilevelVariance } from "whittle-gmrf/multilevel";
import { frozen } from "#dist/examples/models/decay.js";
import { meanOf } from "../support/dense.js";
import { near, repeated } from "../support/estimates.js";
import { example, pathTo, scratch, test } from "../support/harness.js";
import { linear } from "../support/level-models.js";
import { IMPLEMENTATIONS } from "../support/mpi.js";

test("the example recovers the closed forms of the variances and the indices", async () => {
  const { result, indices, variances } = await example("sobol-indices");
  [0.576255, 0.929131, 1.542551].forEach((exact, k) => near(variances[k], exact, 3 * 0.005));
  [0.374, 0.602, 0.024].forEach((exact, k) => near(indices[k], exact, 0.015));
  assert.equal(result, indices[1]);
  return `indices ${indices.map((index) => index.toFixed(4))}, variances ${variances.map((value) => value.toFixed(4))}`;
});

test("the covariance's corrections are those of quadrature, at the rates 1 and 2", async () => {
  const { levels, rates } = await multilevelCovariance({ model: frozen, samples: new Array(6).fill(1e5) });
  [0.609787, -0.016673, -0.008406, -0.004221].forEach((exact, l) =>
    near(levels[l].correction[0], exact, 3 * Math.sqrt(levels[l].variance / 1e5)),
  );
  near(rates.alpha, 1, 0.15);
  near(rates.beta, 2, 0.15);
  return `alpha ${rates.alpha.toFixed(3)}, beta ${rates.beta.toFixed(3)}`;
});

// The benchmark `budgets` repeats the largest budget too.
test("under a budget the error falls like its root, and no more is spent", async () => {
  const errors = [];
  for (const budget of [10, 100]) {
    const runs = await repeated(30, (seed) => multilevelCovariance({ model: frozen, budget, biasShare: 0.25, seed }));
    assert.ok(runs.every(({ cost }) => cost <= budget && cost > 0.99 * budget));
    errors.push(Math.sqrt(meanOf(runs.map(({ estimate }) => (estimate[0] - 0.576255) ** 2))));
  }
  near(Math.log10(errors[1] / errors[0]), -0.5, 0.2);
  const { estimate, standardError, bias } = await multilevelCovariance({
    model: frozen,
    budget: 3000,
    biasShare: 0.25,
  });
  assert.ok(Math.hypot(standardError[0], bias[0]) < 4e-3);
  near(estimate[0], 0.576255, bias[0] + 3 * standardError[0]);
  return `errors ${errors.map((error) => error.toPrecision(2))}`;
});

test("variances, covariances and indices are right, and so are their standard errors", async () => {
  const options = (seed) => ({ model: linear, samples: [600, 150, 50], seed });
  const factors = { a: [0], b: [1], rest: { from: 2 } };
  const sobol = await repeated(50, (seed) =>
    multilevelSobol({ ...options(seed), factors, interactions: [["a", "rest"]], totals: true }),
  );
  const cases = [
    [await repeated(50, (seed) => multilevelVariance(options(seed))), 1 + 1 / 16, 0],
    [await repeated(50, (seed) => multilevelCovariance(options(seed))), 0, 0],
    [sobol, 2, 1],
    [sobol.map(({ indices }) => indices.a), 16 / 17, 0],
    [sobol.map(({ indices }) => indices.b.variance), 1 / 16, 0],
    [sobol.map(({ indices }) => indices.rest), 0.5, 1],
    [sobol.map(({ indices }) => indices["a*rest"]), 0.5, 1],
    [sobol.map(({ indices }) => indices.a.total), 0.5, 1],
  ];
  for (const [runs, truth, j] of cases) {
    const scores = runs.map(({ estimate, standardError }) => (estimate[j] - truth) / standardError[j]);
    near(meanOf(scores), 0, 0.5);
    near(Math.sqrt(meanOf(scores.map((score) => score ** 2))), 1, 0.3);
  }
  assert.ok(
    sobol.some(({ warnings, indices }) => indices.b.estimate[1] < 0 && /index of b came out negative/.test(warnings)),
  );
});

IMPLEMENTATIONS.forEach((mpi, k) => {
  const [runtime, how] = [
    ["threads", "hang"],
    ["processes", "crash"],
  ][k];
  test(`${mpi.name} gives the same estimate on ${runtime}, through a ${how}`, mpi.options, async () => {
    const { stdout, stderr } = await mpi.launch(3, [pathTo("test/support/mpi-multilevel.js"), runtime, how], scratch());
    const { estimate } = await multilevelMean({ model: linear, tolerance: 0.05 });
    assert.deepEqual(JSON.parse(stdout || JSON.stringify(stderr)), { estimate: [...estimate], retried: 1 });
  });
});
