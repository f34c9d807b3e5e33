import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fit, loadFit, simulate, validate } from "whittle-gmrf";
import { boxMesh } from "whittle-gmrf/mesh";
import { volumeCovariance, volumeKriging } from "../support/dense-volume.js";
import { assertClose, meanOf, randomSource, range } from "../support/dense.js";
import { inputError, scratch, scratchFile, test } from "../support/harness.js";

const random = randomSource(3);
const regular = boxMesh([2, 2, 1], { to: [2, 2, 1.5] });
// The cells list their corners in many orders, so that every edge is met both ways round.
const mesh = {
  vertices: regular.vertices.map((x) => x + 0.2 * (random() - 0.5)),
  tetrahedra: regular.tetrahedra.map((_, p, all) => all[p - (p % 4) + ((p % 4) ^ ((p >> 2) % 4))]),
};
const place = () => ({ x: 0.2 + 1.6 * random(), y: 0.2 + 1.6 * random(), z: 0.2 + 1.1 * random() });
const sites = range(12).map(place);
const reading = (site, time) => ({ ...site, time, height: random.normal(), crew: "abc"[random.below(3)] });
const timedRows = range(60).map((i) => ({
  ...reading(sites[i % 12], i < 2 ? 3 * i : 3 * random()),
  value: random.normal(),
}));
const timedPoints = [...sites.slice(0, 2), place(), place(), place()].map((site) => reading(site, 3 * random()));
const untimed = (rows) => rows.map(({ time: _, ...row }) => row);
const FIX = { rangeSpace: 2, sigma: 0.8, noiseSd: 0.3 };
const BASE = { data: untimed(timedRows), value: "value", z: "z", mesh, fix: FIX, siteEffects: "off", workers: 1 };

async function assertDense(model, added, options = {}) {
  const timed = model !== "matern";
  const [rows, points] = [timedRows, timedPoints].map((some) => (timed ? some : untimed(some)));
  const fix = { ...FIX, ...(timed && { rangeTime: 1.5 }), ...added };
  const settings = { data: rows, covariates: "height", model, fix, siteEffects: fix.siteSd ? "on" : "off" };
  const result = await fit({ ...BASE, ...settings, ...(timed && { timeStep: 1 }), ...options });
  const truthAt = (theta) => volumeKriging({ model, mesh, knots: timed ? 4 : 1, rows }, theta);
  const truth = truthAt(fix);
  assertClose(result.summary.logMarginalLikelihood, truth.evidence, 1e-9, `${model} evidence`);
  const [up, down] = [1e-4, -1e-4].map((step) => truthAt({ ...fix, rangeSpace: 2 * Math.exp(step) }).evidence);
  assertClose(result.summary.gradient.rangeSpace, (up - down) / 2e-4, 2e-6, `${model} gradient`, 1);
  const predicted = await result.predict(points);
  const expected = points.map((point) => truth.average([point]));
  for (const name of ["mean", "sd"])
    assertClose(
      predicted[name],
      expected.map((moments) => moments[name]),
      1e-8,
      `${model} ${name}`,
    );
  assert.ok(!result.summary.checks.some(({ name }) => name === "report"));
  return { result, truth, predicted };
}

test("every model in a volume agrees with dense kriging, with and without site effects", async () => {
  await assertDense("matern", {});
  await assertDense("matern", { siteSd: 0.4 }, { workers: 2 });
  await assertDense("102", {});
  await assertDense("202", { siteSd: 0.4 });
  await assertDense("220", {});
});

test("a volume's fit takes groups and a lasting field, and is saved, averaged and reported", async () => {
  const added = { siteSd: 0.4, "randomSd.crew": 0.5, spatialFieldRange: 1.2, spatialFieldSigma: 0.6 };
  const out = scratch();
  const { truth, predicted } = await assertDense("121", added, { random: "crew", spatialField: true, workers: 2, out });
  const loaded = await loadFit(out);
  assert.deepEqual(loaded.mesh, mesh);
  assert.equal(loaded.summary.mesh.tetrahedra, 24);
  assert.deepEqual((await loaded.predict(timedPoints)).sd, predicted.sd);
  const [{ mean, sd }] = (await loaded.average({ at: timedPoints, workers: 1 })).averages;
  assertClose([mean, sd], Object.values(truth.average(timedPoints)), 1e-8, "average");
  assert.match(readFileSync(join(out, "report.html"), "utf8"), /section of the volume at z = 0\.\d+/);
});

test("Laplace's method in a volume gives a normal likelihood its exact answer", async () => {
  const module = scratchFile(
    "normal.mjs",
    `export default () => ({
      name: "normal",
      logDensity: (y, eta) => -((y - eta) ** 2) / 0.18 - Math.log(0.3 * Math.sqrt(2 * Math.PI)),
      derivatives: (y, eta) => [(y - eta) / 0.09, -1 / 0.09, 0],
      mean: (eta) => eta,
    });`,
  );
  const fix = { rangeSpace: 2, rangeTime: 1.5, sigma: 0.8, siteSd: 0.4 };
  const settings = { data: timedRows, covariates: "height", timeStep: 1, fix, siteEffects: "on", likelihood: module };
  const result = await fit({ ...BASE, ...settings });
  const truth = volumeKriging({ model: "121", mesh, knots: 4, rows: timedRows }, { ...fix, noiseSd: 0.3 });
  assertClose(result.summary.logMarginalLikelihood, truth.evidence, 1e-7, "evidence");
  const { mean } = await result.predict(timedPoints);
  assertClose(
    mean,
    timedPoints.map((point) => truth.average([point]).mean),
    1e-7,
    "mean",
  );
});

test("a fold's predictions in a volume are those of the other sites", async () => {
  const { residuals } = await validate({ ...BASE, covariates: "height", folds: 12 });
  const rows = BASE.data.filter(({ x }) => x !== sites[0].x);
  const truth = volumeKriging({ model: "matern", mesh, knots: 1, rows }, FIX);
  const expected = BASE.data.filter(({ x }) => x === sites[0].x).map((row) => truth.average([row]).mean);
  const found = Array.from(residuals.predicted).filter((_, i) => residuals.x[i] === sites[0].x);
  assertClose(found.sort(), expected.sort(), 1e-8, "held-out means");
});

test("draws in a volume have the dense prior's variances", async () => {
  const [fix, draws] = [{ rangeSpace: 2, rangeTime: 1.5, sigma: 0.8 }, 4000];
  const variances = new Float64Array(2 * 18);
  for await (const { value } of simulate({ mesh, fix, steps: 2, draws, workers: 1 }))
    value.forEach((u, i) => (variances[i] += (u * u) / draws));
  // Four standard errors.
  volumeCovariance("121", mesh, 2, fix).forEach((row, i) =>
    assertClose(variances[i] / row[i], 1, 4 * Math.sqrt(2 / draws)),
  );
});

test("simulated sites fill a volume evenly", async () => {
  const vertices = Float64Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1);
  const options = { mesh: { vertices, tetrahedra: Int32Array.of(0, 1, 2, 3) }, fix: FIX, sites: 20_000, workers: 1 };
  for await (const { x, y, z } of simulate(options)) {
    const moments = [x, y, z].flatMap((axis) => [meanOf(axis), meanOf(axis.map((value) => value ** 2))]);
    assertClose(moments, [1 / 4, 1 / 10, 1 / 4, 1 / 10, 1 / 4, 1 / 10], 0.005, "moments", 1);
  }
});

test("what a volume cannot do is refused by name", async () => {
  for (const [options, message] of [
    [
      { z: undefined, data: [0, 1, 2, 3].map((k) => ({ x: k / 4, y: k / 5, value: k % 3 })) },
      /tetrahedra, so the sites need --x, --y and --z/,
    ],
    [{ z: undefined, lon: "x", lat: "y" }, /not longitude and latitude/],
    [{ anisotropic: true }, /--anisotropic is for a plane or a sphere/],
    [{ crs: 32632 }, /--crs needs sites on a map/],
    [{ mesh: undefined }, /give a --mesh of tetrahedra/],
    [{ mesh: boxMesh([1, 1, 1]) }, /is off the mesh/],
    [{ mesh: { ...mesh, vertices: mesh.vertices.map((x, p) => (p % 3 < 2 ? x : 0)) } }, /tetrahedron 0 has no volume/],
  ])
    await assert.rejects(fit({ ...BASE, ...options }), inputError(message));
  const result = await fit(BASE);
  const polygon = scratchFile("area.json", '{"type":"Polygon","coordinates":[[[0,0],[1,0],[1,1],[0,0]]]}');
  await assert.rejects(result.predict([{ x: 1, y: 1, z: 2 }]), inputError(/off the fit's mesh/));
  await assert.rejects(result.writeField(join(scratch(), "a.csv"), { grid: 0.1 }), inputError(/no flat grid/));
  await assert.rejects(result.average({ polygon, workers: 1 }), inputError(/--polygon needs sites on a map/));
});
