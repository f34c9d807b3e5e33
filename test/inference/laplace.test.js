import assert from "node:assert/strict";
import { denseGradient, denseLaplace } from "../support/dense-laplace.js";
import { assertClose, dot, randomSource, range } from "../support/dense.js";
import { test } from "../support/harness.js";
import { fitEach, fitHere } from "../support/many-fits.js";
import { smallProblem } from "../support/small-problems.js";

const ALL = ["sites", "second", "stretch", "groups", "offset", "between"];
const CASES = [
  { model: "121", likelihood: "poisson", parts: ["offset", "between"] },
  { model: "102", likelihood: "binomial", parts: ["trials", "sites"] },
  { model: "matern", likelihood: "binomial" },
  { model: "202", likelihood: "negative-binomial", parts: ["second"] },
  { model: "matern", likelihood: "gamma", parts: ["groups", "stretch"] },
  { model: "matern", likelihood: "tweedie", parts: ["second", "offset"] },
  { model: "matern", likelihood: "student" },
  { model: "220", parts: ["second", "stretch"] },
  { model: "102", parts: ["groups", "sites", "stretch", "offset"], knots: 3 },
  { model: "matern", parts: ["second", "stretch", "groups", "sites"] },
  { model: "121", likelihood: "poisson", parts: ALL, knots: 3 },
].map(smallProblem);

async function figuresOf(result, points) {
  const { logMarginalLikelihood, gradient, fixedEffects } = result.summary;
  const { mean, sd } = await result.predict(points);
  const effects = Object.values(fixedEffects).flatMap(Object.values);
  return { evidence: logMarginalLikelihood, gradient: Object.values(gradient), effects, mean, sd };
}

test("every family and component agrees with the dense Laplace formulas, and its gradient with their differences", async () => {
  for (const { label, problem, theta, points, options } of CASES) {
    const result = await fitHere(options);
    assert.deepEqual(Object.keys(result.summary.gradient), Object.keys(theta));
    const dense = denseLaplace(problem, theta);
    const expected = {
      evidence: dense.evidence,
      gradient: denseGradient(problem, theta, dense.mode),
      effects: [0, 1].flatMap((j) => Object.values(dense.effect(j))),
      mean: points.map((point) => dense.predict(point).mean),
      sd: points.map((point) => dense.predict(point).sd),
    };
    for (const [name, found] of Object.entries(await figuresOf(result, points)))
      assertClose(found, expected[name], 1e-7, `${label}: ${name}`, 1);
  }
});

const LONGER = [
  { model: "121", likelihood: "negative-binomial", parts: ALL, knots: 24 },
  { model: "202", parts: ALL, knots: 24 },
  { model: "matern", likelihood: "tweedie", parts: ["second", "stretch", "groups", "sites"] },
].map(smallProblem);

test("three workers give the same as one", async () => {
  const shared = await fitEach(
    LONGER.map(({ options }) => ({ ...options, partitions: 3 })),
    3,
  );
  for (const [k, { label, options, points }] of LONGER.entries()) {
    const alone = await figuresOf(await fitHere(options), points);
    for (const [name, found] of Object.entries(await figuresOf(shared[k], points)))
      assertClose(found, alone[name], 1e-8, `${label}: ${name}`);
  }
});

test("rbmc gives the same, within its own errors", async () => {
  const [{ options, points }] = LONGER;
  const [sampled] = await fitEach([{ ...options, method: "rbmc", partitions: 2, overlap: 4, samples: 400 }], 2);
  const [found, exact] = [await figuresOf(sampled, points), await figuresOf(await fitHere(options), points)];
  const { logMarginalLikelihoodError, gradientError } = sampled.summary.monteCarlo;
  assertClose(found.evidence, exact.evidence, 4, "evidence", logMarginalLikelihoodError);
  assertClose(found.gradient, exact.gradient, 4, "gradient", Math.max(...Object.values(gradientError)));
  assertClose(found.mean, exact.mean, 0.02, "mean", 1);
  assertClose(found.sd, exact.sd, 0.05, "sd");
});

test("the corrected mean is far nearer than the mode to the true mean, by importance sampling", async () => {
  const { problem, theta, points, options } = smallProblem({ model: "matern", likelihood: "poisson" });
  const { mode, inverse, joint, rowOf } = denseLaplace(problem, theta);
  const root = inverse.map(() => []);
  inverse.forEach((row, i) =>
    range(i + 1).forEach((j) =>
      root[i].push(j < i ? (row[j] - dot(root[i], root[j])) / root[j][j] : Math.sqrt(row[i] - dot(root[i], root[i]))),
    ),
  );
  const [normal, top, rows] = [randomSource(5).normal, joint(mode), points.map(rowOf)];
  let [total, sums] = [0, points.map(() => 0)];
  for (let pair = 0; pair < 3000; pair++) {
    const z = mode.map(normal);
    for (const sign of [-1, 1]) {
      const x = mode.map((value, i) => value + sign * dot(root[i], z));
      const weight = Math.exp(joint(x) - top + dot(z, z) / 2);
      [total, sums] = [total + weight, sums.map((sum, k) => sum + weight * dot(rows[k], x))];
    }
  }
  const { mean } = await (await fitHere(options)).predict(points);
  const error = (guess) => Math.hypot(...sums.map((sum, k) => sum / total - guess[k]));
  assert.ok(error(mean) < 0.15 * error(rows.map((row) => dot(row, mode))), `${error(mean)}`);
});
