import assert from "node:assert/strict";
import { join } from "node:path";
import { fit, loadFit } from "whittle-gmrf";
import { jitteredPlate } from "#dist/bench/meshes.js";
import { assertClose } from "../support/dense.js";
import { inputError, numbersOf, readRows, scratch, test, whittle } from "../support/harness.js";
import { fitEach, simulated } from "../support/many-fits.js";
import { reference } from "../support/reference.js";

const CUT = { method: "rbmc", partitions: "time=2,space=2", overlap: 1 };
const SITES = reference("plane-121-sites");

test("the search reaches the exact mode, and a tolerance is met", async () => {
  const { options, hyperparameters } = SITES.estimated;
  const { summary } = await fit({ ...options, method: "rbmc", partitions: 3, tolerance: 0.03, workers: 1 });
  assert.ok(summary.converged && summary.monteCarlo.largestError <= 0.03 && summary.monteCarlo.modeError < 0.4);
  for (const [name, truth] of Object.entries(hyperparameters)) {
    const { estimate, upper } = summary.hyperparameters[name];
    assertClose(Math.log(estimate / truth), 0, 0.5, name, Math.log(upper / estimate) / 1.96);
  }
  const { fixed } = reference("plane-121");
  const byOverlap = await fit({
    ...fixed.options,
    method: "rbmc",
    partitions: 3,
    samples: 10,
    tolerance: 1e-3,
    workers: 1,
  });
  assert.ok(byOverlap.summary.monteCarlo.largestError <= 1e-3 && byOverlap.summary.monteCarlo.overlap.time > 1);
  const missed = await fit({ ...fixed.options, ...CUT, overlap: 0, samples: 10, tolerance: 1e-3, workers: 1 });
  assert.match(missed.summary.warnings.join(), /Monte Carlo estimates.*--overlap/);
});

test("predictions between knots and at sites with effects agree with the exact ones, with far more sites than nodes", async () => {
  const [mesh, fix] = [jitteredPlate(5, 5), { rangeSpace: 3, rangeTime: 4, sigma: 1, noiseSd: 0.5, siteSd: 0.3 }];
  const table = await simulated({ mesh, fix, steps: 21, sites: 600 });
  const options = { data: table, value: "value", covariates: "x", mesh, fix, timeStep: 2.5 };
  const [exact, sampled] = await fitEach(
    [options, { ...options, method: "rbmc", partitions: 3, overlap: 2, samples: 200 }],
    3,
  );
  const points = { x: [table.x[0], table.x[7], 2.2], y: [table.y[0], table.y[7], 1.3], time: [7, 12.5, 16] };
  const [truth, found] = [await exact.predict(points), await sampled.predict(points)];
  assertClose(found.mean, truth.mean, 1e-8);
  assertClose(
    found.sd.map((sd, k) => sd / truth.sd[k]),
    [1, 1, 1],
    0.15,
  );
  assertClose(sampled.summary.fixedEffects.x.sd, exact.summary.fixedEffects.x.sd, 1e-8);
});

test("where stations come and go, trials pass the cosine preconditioner over", async () => {
  const [mesh, fix] = [jitteredPlate(8, 8), { rangeSpace: 4, rangeTime: 2, sigma: 1, noiseSd: 0.01 }];
  const table = await simulated({ mesh, fix, steps: 100, sites: 100 });
  const gappy = {
    ...table,
    value: table.value.map((value, row) => (table.x[row] < 3.5 === table.time[row] < 50 ? NaN : value)),
  };
  const fits = await fitEach(
    [table, gappy].map((data) => ({ data, value: "value", mesh, fix, method: "rbmc", overlap: 1, samples: 2 })),
  );
  const [steady, changing] = fits.map(({ summary }) => summary.monteCarlo.preconditioner);
  assert.ok(steady === "cosine" && changing !== "cosine", `${steady}, ${changing}`);
});

test("the command says what is estimated, and export lists sdError", async () => {
  const out = scratch();
  const command = SITES.fixed.command.replace("whittle ", "").replace("--out fit", `--out ${out}`);
  const { status, stdout, stderr } = await whittle(
    `${command} --method rbmc --partitions 3 --overlap time=2,space=0 --samples 20 --preconditioner cosine`,
    SITES.folder,
  );
  assert.equal(status, 0, stderr);
  assert.match(stdout, /RBMC in 3 parts, with overlap time=2,space=0, 20 samples[^]*± [\d.]+ \(estimated\)/);
  await whittle(`export ${out} field.csv`, out);
  const { sdError } = (await loadFit(out)).field();
  assert.ok(sdError.every((error) => error > 0));
  assertClose(numbersOf(readRows(join(out, "field.csv")), "sdError"), sdError, 0);
  for (const [options, message] of [
    [{ overlap: "time=2" }, /--overlap must be a whole number, or look like time=10,space=2/],
    [{ samples: 1 }, /--samples must be a whole number from 2/],
    [{ start: "sigma=1" }, /sigma is held by --fix/],
  ])
    await assert.rejects(fit({ ...SITES.fixed.options, ...options }), inputError(message));
});
