import assert from "node:assert/strict";
import { maternField } from "whittle-gmrf/fields";
import { approximationError, laplacePosterior } from "whittle-gmrf/inverse";
import corrodedPlate from "#dist/examples/models/corroded-plate.js";
import { normals } from "#dist/src/numerics/random.js";
import { assertClose, build, dot, invert, meanOf, range } from "../support/dense.js";
import { example, pathTo, test } from "../support/harness.js";
import { DATA } from "../support/inverse-problems.js";

test("the example discrepancy-update comes within 1.359% of the best control", async () => {
  const { result, expensiveSolves } = await example("discrepancy-update");
  assertClose(result, 0.01359, 5e-6, "distance", 1);
  assert.equal(expensiveSolves, 2);
});

test("the example approximation-error has honest error bars only where the error is modelled", async () => {
  const { result, known, neglected, dominance } = await example("approximation-error");
  assert.ok(result >= 0.9 && known >= 0.9 && result > neglected && dominance > 15 && dominance < 142);
  return `coverage ${[known, neglected, result].map((share) => share.toFixed(3))}, dominance ${dominance.toFixed(0)}`;
});

test("the modelled error whitens the residual at the truth, and makes the search no dearer", async () => {
  const problem = corrodedPlate();
  const error = await approximationError({ problem, draws: 200 });
  // One truth's figure scatters by about 1, since the error's size follows β. With 200 draws, their mean is near 1.2.
  const cases = range(100).map((first) => {
    const truth = problem.prior.sample({ seed: 2, first }).map((value) => value + 1);
    const clean = problem.model.predict(truth, problem.nuisance.prior.sample({ seed: 3, first }));
    const noiseSd = 0.01 * (Math.max(...clean) - Math.min(...clean));
    const data = normals({ seed: 4, purpose: 2, draw: first }, 33).map((noise, i) => clean[i] + noiseSd * noise);
    const residual = problem.model.linearize(truth).value.map((value, i) => data[i] - value);
    const { noiseMean, noiseCovariance } = error.noise({ noiseSd });
    const centred = residual.map((value, i) => value - noiseMean[i]);
    const { inverse } = invert(build(33, 33, (i, j) => noiseCovariance[33 * i + j]));
    const modelled =
      dot(
        centred,
        inverse.map((row) => dot(row, centred)),
      ) / 33;
    return { data, noiseSd, modelled, neglected: dot(residual, residual) / noiseSd ** 2 / 33 };
  });
  const [modelled, neglected] = ["modelled", "neglected"].map((name) => meanOf(cases.map((one) => one[name])));
  assert.ok(modelled > 0.85 && modelled < 1.5 && neglected > 10, `${modelled} and ${neglected}`);

  const [{ data, noiseSd }, solves] = [cases[0], []];
  for (const noise of [{}, error.noise()]) {
    const { search } = await laplacePosterior({ problem, data, noiseSd, ...noise, tolerance: 1e-7 });
    assert.equal(search.stop, "converged");
    solves.push(2 * search.iterations + 2 * search.cgIterations + search.backtracks);
  }
  assert.ok(solves[1] <= 1.5 * solves[0]);
  return `whitened squares ${modelled.toFixed(2)} and ${neglected.toFixed(1)}; solves ${solves[1]} and ${solves[0]}`;
});

test("the plate's prior has one variance, where the plain one doubles it at an edge", () => {
  const { model, prior } = corrodedPlate();
  const sigma = 1 / Math.sqrt(4 * Math.PI * 0.01 * 49);
  assertClose(prior.variances(), new Array(289).fill(0.1624), 5e-5, "weighted", 1);
  const plain = maternField({ mesh: model.surface, range: Math.sqrt(0.08), sigma, mass: "consistent" }).variances();
  // From a dense inverse.
  assertClose([plain[144], plain[8]], [0.159492135, 0.318870659], 1e-9, "centre and edge", 1);
});

test("workers change no digit of the approximation error", async () => {
  const problem = { module: pathTo("test/support/nuisance-problem.js"), name: "linearPair", options: { gain: 0.5 } };
  const [one, two] = await Promise.all([1, 2].map((workers) => approximationError({ problem, draws: 61, workers })));
  assert.deepEqual([two.noise(), two.solves], [one.noise(), one.solves]);
  const options = { data: DATA, ...two.conditioned({ noiseSd: 0.05 }) };
  const [alone, shared] = await Promise.all([1, 2].map((workers) => laplacePosterior({ ...options, workers })));
  assert.deepEqual(shared.sd, alone.sd);
});
