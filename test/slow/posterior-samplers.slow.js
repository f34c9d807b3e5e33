import assert from "node:assert/strict";
import { multilevelMcmc, multilevelSmc } from "#dist/src/api/multilevel.js";
import { choleskyRows, dotProduct, solveDefinite, square } from "#dist/src/numerics/small-matrix.js";
import { assertClose } from "../support/dense.js";
import { example, test } from "../support/harness.js";
import { fieldMeans } from "../support/posterior-models.js";
import { assertWithin, onWorkers } from "../support/posteriors.js";

test("the example of multilevel MCMC finds the exact mean, and so do its fine chains alone", async () => {
  const { result, standardError, chains } = await example("multilevel-mcmc");
  assertClose([result, chains[1].mean], [1.09 / 1.59, 1.09 / 1.59], 0.005, "means", 1);
  return `${result.toFixed(4)} ± ${standardError.toFixed(4)}, fine chains ${chains[1].mean.toFixed(4)}`;
});

test("the example of multilevel SMC agrees with quadrature, and its variances fall at the rate 4", async () => {
  const found = await example("multilevel-smc");
  assertClose(found.result, 35.200113, 3, "mean", found.standardError);
  assertClose(found.logEvidence, Math.log(0.0114148), 3, "evidence", found.logEvidenceError);
  assertClose(found.logEvidence - found.logEvidenceRatios[0], Math.log(0.0114148 / 0.0109381), 0.05, "ratio");
  // These hold for independent particles, and 50 repeats know a variance to 20%.
  [9.4e-2, 4.1e-3, 2.4e-4, 1.5e-5].forEach((ideal, l) =>
    assert.ok(Math.abs(Math.log2(found.variances[l + 1] / ideal)) < 1),
  );
  assert.ok(found.rates.beta >= 3.5);
  const variances = found.variances.slice(1).map((value) => value.toExponential(1));
  return `${found.result.toFixed(5)} ± ${found.standardError.toFixed(5)}; variances ${variances}, rate ${found.rates.beta.toFixed(2)}`;
});

test("both samplers find the Gaussian posterior of a field's mean from its means over the quadrants", async () => {
  const [model, data] = [fieldMeans(), [0.5, -0.2, 0.1, 0.3]];
  const noise = new Float64Array(model.hierarchy.size(2));
  const columns = Array.from(noise, (_, c) => model.evaluate(2, noise.with(c, 1)));
  const covariance = square(5, (i, j) => columns.reduce((sum, column) => sum + column[i] * column[j], 0));
  const spread = square(4, (i, j) => covariance[i][j] + (i === j ? 0.1 : 0));
  const solved = solveDefinite(spread, data);
  const exact = dotProduct(covariance[4].slice(0, 4), solved);
  const logRoot = choleskyRows(spread).reduce((sum, row, i) => sum + Math.log(row[i] / Math.sqrt(0.1)), 0);

  const options = { ...onWorkers("fieldMeans"), data, noiseSd: Math.sqrt(0.1) };
  const chains = await multilevelMcmc({ ...options, samples: [40_000, 1600, 600] });
  const particles = await multilevelSmc({ ...options, moves: 3, samples: [6000, 2000, 600] });
  for (const found of [chains, particles]) assertWithin(found, exact);
  assertClose(
    particles.logEvidence,
    -logRoot - dotProduct(data, solved) / 2,
    3,
    "evidence",
    particles.logEvidenceError,
  );
  assert.ok(chains.levels[2].variance < chains.levels[1].variance);
  const text = ({ estimate, standardError }) => `${estimate[0].toFixed(4)} ± ${standardError[0].toFixed(4)}`;
  return `exact ${exact.toFixed(4)}, chains ${text(chains)}, particles ${text(particles)}`;
});
