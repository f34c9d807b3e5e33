import assert from "node:assert/strict";
import { maternField, sampledVariances } from "whittle-gmrf/fields";
import { ellipticPrior } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";
import { estimateVariances, symmetricMatrix } from "whittle-gmrf/sparse";
import conductivitySquare from "#dist/examples/models/conductivity-square.js";
import { applyElementFactor } from "#dist/src/fields/element-noise.js";
import { applyTensor } from "#dist/src/mesh/assembly.js";
import { boundaryOf, cornerGradients, simplicesOf } from "#dist/src/mesh/simplices.js";
import { choleskyRows } from "#dist/src/numerics/small-matrix.js";
import { assertClose, build, dot, identity, invert, meanOf, multiply, range, transpose } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";

const [GAMMA, DELTA, BETA] = [0.1, 0.5, Math.sqrt(0.05) / 1.42];
const THETA = [1.25, 0.75, 0, 0.75, 1.25, 0, 0, 0, 1];

/** Each triangle's part of M and of K = γ·stiff(Θ) + δM + βM_boundary, per unit area, and their dense sums. */
function formsOn(cells) {
  const mesh = simplicesOf(boxMesh([cells, cells]));
  const corners = range(2 * cells ** 2).map((c) => mesh.cells.subarray(3 * c, 3 * c + 3));
  const mass = corners.map(() => build(3, 3, (i, j) => (i === j ? 2 : 1) / 12));
  const operator = mass.map((own, c) => {
    const slopes = cornerGradients(mesh, c);
    return build(3, 3, (i, j) => GAMMA * dot(slopes[i], applyTensor(THETA, slopes[j])) + DELTA * own[i][j]);
  });
  for (const { cell, nodes, measure } of boundaryOf(mesh)) {
    const ends = nodes.map((node) => corners[cell].indexOf(node));
    for (const i of ends)
      for (const j of ends) operator[cell][i][j] += (BETA * measure * (i === j ? 2 : 1)) / 6 / mesh.measure[cell];
  }
  return [mass, operator].map((parts) => {
    const whole = build(mesh.nodes, mesh.nodes, () => 0);
    corners.forEach((nodes, c) =>
      nodes.forEach((a, i) => nodes.forEach((b, j) => (whole[a][b] += mesh.measure[c] * parts[c][i][j]))),
    );
    return { mesh, parts, whole };
  });
}

test("the element-wise factors of the mass and of the prior's operator multiply back to them", () => {
  for (const { mesh, parts, whole } of formsOn(16)) {
    const [roots, product] = [parts.map((part) => choleskyRows(part)), build(mesh.nodes, mesh.nodes, () => 0)];
    for (const p of mesh.cells.keys()) {
      const column = applyElementFactor(mesh, (c) => roots[c], new Float64Array(mesh.cells.length).with(p, 1));
      column.forEach((a, i) => a !== 0 && column.forEach((b, j) => (product[i][j] += a * b)));
    }
    assertClose(product, whole, 1e-13);
  }
});

test("an elliptic prior's root gives K⁻¹ or K⁻¹MK⁻¹, and so do its variances and draws", () => {
  const [mass, operator] = formsOn(4).map(({ whole }) => whole);
  const { inverse } = invert(operator);
  const options = { mesh: boxMesh([4, 4]), diffusion: THETA.map((own) => GAMMA * own), reaction: DELTA, robin: BETA };
  for (const [k, covariance] of [inverse, multiply(multiply(inverse, mass), inverse)].entries()) {
    const prior = ellipticPrior({ ...options, power: k + 1 });
    assertClose(
      identity(25).map((unit) => Array.from(prior.applyRoot(prior.applyRootTransposed(unit)))),
      covariance,
      1e-12,
    );
    assertClose(
      prior.variances(),
      covariance.map((row, i) => row[i]),
      1e-12,
    );
    const draws = prior.sample({ draws: 1000 });
    assertClose(meanOf(range(1000).map((d) => draws[25 * d + 12] ** 2)), covariance[12][12], 0.15);
  }
  assert.throws(() => ellipticPrior({ ...options, diffusion: THETA.with(4, -1) }), inputError(/not positive definite/));
});

test("on a line and in a volume an elliptic prior is the Matérn field with its range", () => {
  for (const [cells, sigma] of [
    [[9], 0.5],
    [[2, 2, 2], (8 * Math.PI) ** -0.5],
  ]) {
    const [mesh, range] = [boxMesh(cells), Math.sqrt(16 - 4 * cells.length)];
    const field = maternField({ mesh, range, sigma, mass: "consistent", boundary: { robin: 0.7 } });
    assertClose(ellipticPrior({ mesh, diffusion: 1, reaction: 1, robin: 0.7 }).variances(), field.variances(), 1e-12);
  }
});

test("a Matérn field with anisotropy and a Robin term has the covariance K⁻¹MK⁻¹", () => {
  const [mass, operator] = formsOn(6).map(({ whole }) => whole);
  const { inverse } = invert(operator);
  const { prior } = conductivitySquare({ cells: 6 });
  assertClose(prior.applyCovariance(identity(49).flat()), multiply(multiply(inverse, mass), transpose(inverse)), 1e-12);
  const options = { mesh: boxMesh([2, 2]), range: 1, anisotropy: THETA, boundary: "robin" };
  assert.throws(() => maternField(options), inputError(/Give your own coefficients/));
});

test("at equal solves the leading modes give the prior's variances better than signs or colours do", async () => {
  const { prior } = conductivitySquare({ cells: 16, mass: "lumped" });
  const [exact, { size }] = [prior.variances(), prior];
  const dense = prior.applyPrecision(identity(size).flat());
  const lower = range(size ** 2).filter((p) => dense[p] !== 0 && p % size >= Math.floor(p / size));
  const [row, column, value] = [(p) => p % size, (p) => Math.floor(p / size), (p) => dense[p]].map((of) =>
    lower.map(of),
  );
  const q = symmetricMatrix({ size, row, column, value });
  const errorOf = (variances) => Math.hypot(...variances.map((own, i) => own - exact[i])) / Math.hypot(...exact);
  const probed = estimateVariances(q, { estimator: "probing" });
  const rank = Math.floor(probed.solves / 2);
  const modes = estimateVariances(q, { estimator: "low-rank", samples: rank });
  const signs = estimateVariances(q, { estimator: "hutchinson", samples: probed.solves });
  const errors = [modes, signs, probed].map(({ variances }) => errorOf(variances));
  assert.equal(modes.solves, 2 * rank);
  assert.ok(errors[0] < 0.1 && errors[0] < errors[1] / 10 && errors[0] < errors[2] / 10, `${errors}`);
  assert.ok(meanOf(modes.variances) < meanOf(exact));
  assertClose(await sampledVariances(prior, { rank }), modes.variances, 1e-4);
  assertClose(await sampledVariances(prior, { rank: size }), exact, 1e-8);
  await assert.rejects(sampledVariances(prior, { rank, draws: 5 }), inputError(/neither draws/));
  return `${probed.solves} solves: errors ${errors.map((error) => error.toPrecision(2)).join(", ")}`;
});
