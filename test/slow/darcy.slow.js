// The mixed elements under the multilevel estimators.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { boxMesh } from "whittle-gmrf/mesh";
import { darcyModel, cellMaternLevels, meshHierarchy, multilevelMean, multilevelRatio } from "whittle-gmrf/multilevel";
import { cubeRatio } from "#dist/bench/darcy-cube.js";
import darcySquare from "#dist/examples/models/darcy-square.js";
import { assertClose, build, dot, invert } from "../support/dense.js";
import { example, pathTo, runNode, test } from "../support/harness.js";

const RANGE = Math.sqrt(8) / 10;
const shown = (values, digits = 3) => Array.from(values, (value) => value.toPrecision(digits)).join(", ");

function assertWithin(found, expected, label) {
  assertClose(found.estimate[0], expected, 3, label, found.standardError[0]);
  return `${label} ${found.estimate[0].toFixed(4)} ± ${found.standardError[0].toFixed(4)} for ${expected.toFixed(4)}`;
}

test("the example darcy-mlmc finds Keller's mean, less the bias of h = 1/32", async () => {
  const { result, standardError } = await example("darcy-mlmc");
  assert.ok(standardError <= 0.005);
  return assertWithin({ estimate: [result], standardError: [standardError] }, -0.007, "mean");
});

test("the example ratio-estimator agrees with quadrature", async () => {
  const { result, standardError, evidence, evidenceError } = await example("ratio-estimator");
  return [
    assertWithin({ estimate: [result], standardError: [standardError] }, 1.4296, "flux"),
    assertWithin({ estimate: [evidence], standardError: [evidenceError] }, 0.28352, "evidence"),
  ].join("; ");
});

test("on the square the corrections and their variances fall as they should", async () => {
  const { levels, warnings } = await multilevelMean({ model: darcySquare(), samples: [4000, 500, 300] });
  assert.deepEqual(warnings, []);
  let [mean, variance] = [0, 0];
  const means = levels.map((level, l) => {
    mean += level.correction[0];
    variance += level.variance / level.samples;
    assertClose(mean, [-0.036, -0.018, -0.007][l], 3, `mean on level ${l}`, Math.sqrt(variance));
    const ratio = level.variance / [0.07, 1.1e-3, 4e-4][l];
    assert.ok(ratio > 1 / 1.5 && ratio < 1.5, `variance ${level.variance} on level ${l}`);
    return mean;
  });
  return `means ${shown(means)}; variances ${shown(levels.map((level) => level.variance))}`;
});

test("agglomerated levels give the mean of the mesh that they come from", async () => {
  const hierarchy = meshHierarchy({ mesh: boxMesh([32, 32]), levels: 3, by: "agglomeration" });
  const model = darcyModel({ field: cellMaternLevels({ hierarchy, range: RANGE, padding: 0.25 }), output: "log-flux" });
  const found = await multilevelMean({ model, standardError: 0.007 });
  assert.deepEqual(found.warnings, []);
  const variances = found.levels.map(({ variance }) => variance);
  assert.ok(variances[1] < variances[0] / 10 && variances[2] < variances[1] / 3, shown(variances));
  return `${assertWithin(found, -0.007, "mean")}; variances ${shown(variances)}`;
});

test("a ratio on the field gives the linear-Gaussian posterior mean and evidence", async () => {
  const hierarchy = meshHierarchy({ mesh: boxMesh([8, 8]), levels: 3 });
  const matern = cellMaternLevels({ hierarchy, range: RANGE, padding: 0 });
  const quadrants = [0, 0.5].flatMap((y) => [0, 0.5].map((x) => ({ from: [x, y], to: [x + 0.5, y + 0.5] })));
  const windows = [...quadrants, { from: [0, 0], to: [0.25, 0.25] }];
  const averages = hierarchy.averages(windows);
  const model = { ...matern, evaluate: (l, noise) => averages(l, matern.field(l, noise)), cost: hierarchy.size };
  // The cells are equal, so the map from noise to field is symmetric.
  const centres = hierarchy.centres(2);
  const rows = windows.map(({ from, to }) => {
    const isInside = (c) =>
      from.every((least, axis) => centres[3 * c + axis] > least && centres[3 * c + axis] < to[axis]);
    const weights = hierarchy.volumes(2).map((volume, c) => (isInside(c) * volume) / (to[0] - from[0]) ** 2);
    return matern.field(2, weights);
  });
  const data = [0.5, -0.2, 0.1, 0.3];
  const { inverse, logDeterminant } = invert(build(4, 4, (i, j) => dot(rows[i], rows[j]) + 0.1 * (i === j)));
  const weighed = inverse.map((row) => dot(row, data));
  const mean = dot(
    weighed,
    rows.map((row) => dot(row, rows[4])),
  );
  const evidence = Math.exp(-(logDeterminant - 4 * Math.log(0.1) + dot(weighed, data)) / 2);
  const found = await multilevelRatio({ model, data, noiseSd: Math.sqrt(0.1), standardError: 0.015 });
  return `${assertWithin(found, mean, "mean")}; ${assertWithin(found.denominator, evidence, "evidence")}`;
});

test("on the paper's cube the variances of both sums fall from level to level", async () => {
  const { numerator, denominator } = await cubeRatio(3, 64, 1);
  return [numerator, denominator]
    .map(({ levels, ratesBySize }) => {
      const variances = levels.map(({ variance }) => variance);
      assert.ok(variances[1] < variances[0] && variances[2] < variances[1], shown(variances));
      return `variances ${shown(variances)}, beta ${ratesBySize.beta.toFixed(2)}`;
    })
    .join("; ");
});

test("the program on the page of Darcy flow runs", async () => {
  const [, code] = /^```js\n(.*?)^```$/ms.exec(readFileSync(pathTo("docs/darcy.md"), "utf8"));
  const { status, stdout, stderr } = await runNode(["--input-type=module", "-e", code], pathTo("."));
  assert.equal(status, 0, stderr);
  const [flux, peak] = stdout.split(" ").map(Number);
  assert.ok(Math.abs(flux - 1) < 0.15 && peak > 1 && peak < 4, stdout);
});
