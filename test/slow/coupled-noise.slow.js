// The problems of Calafà, "Solving PDEs with log-normal random field coefficients", in two dimensions.
import assert from "node:assert/strict";
import { boxMesh } from "whittle-gmrf/mesh";
import { nodalMaternLevels, poissonSolver, multilevelMean } from "whittle-gmrf/multilevel";
import { denseMass } from "../support/coupled.js";
import { assertClose, dot } from "../support/dense.js";
import { unit } from "../support/fields.js";
import { example, test } from "../support/harness.js";
import { jitteredBox } from "../support/unrelated-meshes.js";

const FIELD = { range: 1, sigma: Math.sqrt(2 / Math.PI), boundary: "dirichlet" };
const padded = (cells, share = 0) => jitteredBox(2, cells, { share, seed: cells, from: -1.5, to: 1.5 });
/** The variance at (0, 0), and the covariance with (0.5, 0). */
const EXACT = { 24: [0.62846, 0.28286], 48: [0.63217, 0.28075] };

/** Estimates those two on the last mesh, and gives their errors in standard errors. */
async function scoresOf(meshes, coupling, samples, exact) {
  const probe = boxMesh([1], { to: [0.5] });
  const matern = nodalMaternLevels({ ...FIELD, meshes, coupling, domains: meshes.map(() => probe) });
  const evaluate = (level, input) => matern.field(level, input).map((value, _, u) => value * u[0]);
  const { estimate, standardError } = await multilevelMean({ model: { ...matern, evaluate }, samples, seed: 13 });
  const scores = Array.from(estimate, (value, k) => (value - exact[k]) / standardError[k]);
  assertClose(scores, [0, 0], 3, "scores", 1);
  return scores.map((score, k) => `${estimate[k].toFixed(4)} (${score.toFixed(1)} standard errors off)`).join(", ");
}

test("the covariances on the padded square are those of dense solves", () => {
  for (const cells of [24, 48]) {
    const matern = nodalMaternLevels({ ...FIELD, meshes: [padded(cells)] });
    const [size, mass] = [matern.size(0), denseMass(padded(cells))];
    const [own, other] = [0, cells / 6].map((offset) => matern.field(0, unit(size, (size - 1) / 2 + offset)));
    const weighted = mass.map((row) => dot(row, own));
    assertClose([dot(own, weighted), dot(other, weighted)], EXACT[cells], 5e-6, `${cells} cells`, 1);
  }
});

test("20,000 samples agree with them", () => scoresOf([padded(24)], "auto", [20_000], EXACT[24]));

for (const coupling of ["restrict", "refine", "supermesh"]) {
  test(`a multilevel sum agrees with them, by ${coupling}`, () => {
    const coarser = coupling === "supermesh" ? [padded(11, 0.2), padded(23, 0.2)] : [padded(12), padded(24)];
    return scoresOf([...coarser, padded(48)], coupling, [10_000, 1000, 250], EXACT[48]);
  });
}

test("the three couplings give one mean of the diffusion's solution, and variances that fall faster than costs grow", async () => {
  const counts = [4, 8, 16, 32];
  const domains = counts.map((cells) => boxMesh([cells, cells], { from: [-0.5, -0.5], to: [0.5, 0.5] }));
  const solvers = domains.map((mesh) => poissonSolver({ mesh }));
  const runs = [];
  for (const coupling of ["restrict", "refine", "supermesh"]) {
    const meshes = counts.map((cells) => (coupling === "supermesh" ? padded(3 * cells + 1, 0.2) : padded(3 * cells)));
    const matern = nodalMaternLevels({ ...FIELD, meshes, domains, coupling });
    const evaluate = (level, input) => solvers[level].integral(solvers[level].solve(matern.field(level, input)));
    const samples = [4000, 800, 300, 120];
    runs.push(await multilevelMean({ model: { ...matern, evaluate }, samples, seed: runs.length + 1 }));
  }
  for (const { estimate, standardError, rates, warnings } of runs) {
    const spread = Math.hypot(standardError[0], runs[0].standardError[0]);
    assertClose(estimate[0], runs[0].estimate[0], 3, "estimates", spread);
    assert.ok(rates.alpha > 1.5 && rates.beta > 3, JSON.stringify(rates));
    assert.deepEqual(warnings, []);
  }
  return runs
    .map(({ estimate, rates }) => `${estimate[0].toFixed(4)}, α ${rates.alpha.toFixed(2)}, β ${rates.beta.toFixed(2)}`)
    .join("; ");
});

test("the example gives the exact variance, and an unrelated mesh follows the field", async () => {
  const { result, sampled, ofDifference } = await example("coupled-noise");
  assertClose(result, EXACT[24][0], 5e-6, "variance", 1);
  assertClose(sampled, result, 3 * Math.sqrt(2 / 1000));
  assert.ok(ofDifference > 0 && ofDifference < result / 20);
});
