import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { validate } from "whittle-gmrf";
import { denseLaplace, LAWS } from "../support/dense-laplace.js";
import { assertClose, dot, meanOf, range } from "../support/dense.js";
import { inputError, readRows, scratch, test } from "../support/harness.js";
import { fitHere } from "../support/many-fits.js";
import { smallProblem } from "../support/small-problems.js";

const GRID = range(801).map((k) => (k - 400) / 50);
const NORMAL = GRID.map((z) => Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI) / 50);
const expect = ({ mean, sd }, f) =>
  dot(
    NORMAL,
    GRID.map((z) => f(mean + sd * z)),
  );

/** Each row's predictor without the rows that `isOut` names. Their sites and levels keep their effects. */
function refitted({ problem, theta }, row, isOut) {
  const rows = problem.rows.filter((other) => !isOut(other));
  const predicted = denseLaplace({ ...problem, rows }, theta).predict(row);
  const isNew = theta.siteSd && !rows.some(({ x }) => x === row.x);
  return { ...predicted, sd: Math.hypot(predicted.sd, isNew ? theta.siteSd : 0) };
}

for (const [likelihood, tolerance] of [
  ["gaussian", 1e-7],
  ["poisson", 0.02],
]) {
  test(`closed-form leave-one-out scores agree with refits, and WAIC with its definition (${likelihood})`, async () => {
    const small = smallProblem({ model: "matern", likelihood, parts: ["offset", "groups"] });
    const { problem, theta } = small;
    const { leaveOneOut } = (await fitHere(small.options)).summary;
    const logDensity = (row) => (eta) => LAWS[likelihood].density(row, eta, theta);
    const logMean = (row, predicted) => Math.log(expect(predicted, (eta) => Math.exp(logDensity(row)(eta))));
    const alone = problem.rows.map((row) => refitted(small, row, (other) => other === row));
    const errors = problem.rows.map(
      (row, i) => row.value - expect(alone[i], likelihood === "poisson" ? Math.exp : Number),
    );
    assertClose(leaveOneOut.rmse, Math.sqrt(meanOf(errors.map((error) => error ** 2))), tolerance);
    assertClose(leaveOneOut.logScore, -meanOf(problem.rows.map((row, i) => logMean(row, alone[i]))), tolerance);

    const { predict } = denseLaplace(problem, theta);
    const terms = problem.rows.map((row) => {
      const [predicted, f] = [predict(row), logDensity(row)];
      return expect(predicted, (eta) => f(eta) ** 2) - expect(predicted, f) ** 2 - logMean(row, predicted);
    });
    assertClose(leaveOneOut.waic, 2 * terms.length * meanOf(terms), 1e-5);
  });
}

test("validate predicts each fold from the others, beside inverse-distance weighting", async () => {
  const small = smallProblem({ model: "121", parts: ["sites"], knots: 3 });
  const { rows } = small.problem;
  for (const by of ["site", "block", "time"]) {
    const out = join(scratch(), "scores");
    const { residuals, ...result } = await validate({
      ...small.options,
      by,
      folds: 3,
      out,
      workers: by === "time" ? 2 : 1,
    });
    const placeOf = (row) => residuals.x.findIndex((x, i) => x === row.x && residuals.time[i] === row.time);
    const foldOf = (row) => residuals.fold[placeOf(row)];
    const key = by === "time" ? "time" : "x";
    assert.ok(rows.every((a) => rows.every((b) => a[key] !== b[key] || foldOf(a) === foldOf(b))));
    const predicted = rows.map((row) => refitted(small, row, (other) => foldOf(other) === foldOf(row)));
    assertClose(
      rows.map((row) => residuals.predicted[placeOf(row)]),
      predicted.map(({ mean }) => mean),
      1e-7,
    );

    const errors = rows.map((row, i) => row.value - predicted[i].mean);
    const sds = predicted.map(({ sd }) => Math.hypot(sd, small.theta.noiseSd));
    const crps = errors.map((error, i) => expect({ mean: error, sd: sds[i] }, Math.abs) - sds[i] / Math.sqrt(Math.PI));
    const covered = errors.map((error, i) => Number(Math.abs(error) < 1.96 * sds[i]));
    assertClose(
      [result.rmse, result.mae, result.crps, result.coverage],
      [
        Math.sqrt(meanOf(errors.map((error) => error ** 2))),
        meanOf(errors.map(Math.abs)),
        meanOf(crps),
        meanOf(covered),
      ],
      1e-4,
    );

    const baseline = rows.map((row) => {
      const others = rows.filter(
        (other) => foldOf(other) !== foldOf(row) && (by === "time" ? other.x === row.x : other.time === row.time),
      );
      const weights = others.map(({ x, y }) => 1 / ((x - row.x) ** 2 + (y - row.y) ** 2 || 1));
      return (
        dot(
          weights,
          others.map(({ value }) => value),
        ) / weights.reduce((a, b) => a + b)
      );
    });
    assertClose(result.baseline.mae, meanOf(rows.map((row, i) => Math.abs(row.value - baseline[i]))), 1e-10);
    assert.equal(JSON.parse(readFileSync(join(out, "validation.json"), "utf8")).rmse, result.rmse);
    assert.equal(readRows(join(out, "residuals.csv")).length, rows.length);
  }
  await assert.rejects(
    validate({ ...small.options, folds: 8, workers: 1 }),
    inputError(/--folds 8 is more than the 7 sites/),
  );
});

test("the baseline allows for an offset, and a category that one fold holds alone is named", async () => {
  const { options } = smallProblem({ model: "matern" });
  const shifted = options.data.map((row, i) => ({ ...row, shift: 10 * i, value: row.value + 10 * i }));
  const scored = (more) => validate({ ...options, folds: 2, workers: 1, ...more });
  assertClose((await scored({ data: shifted, offset: "shift" })).baseline.rmse, (await scored()).baseline.rmse, 1e-9);
  const data = options.data.map((row) => ({ ...row, soil: row.x === options.data[0].x ? "rare" : "clay" }));
  await assert.rejects(scored({ data, covariates: "soil" }), inputError(/cannot determine the effect soil=rare/));
});
