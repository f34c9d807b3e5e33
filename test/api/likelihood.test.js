import assert from "node:assert/strict";
import { join } from "node:path";
import { loadFit } from "whittle-gmrf";
import { icosphere } from "#dist/bench/meshes.js";
import { LAWS } from "../support/dense-laplace.js";
import { assertClose, dot, randomSource, range } from "../support/dense.js";
import { inputError, scratch, scratchFile, test } from "../support/harness.js";
import { fitHere, simulated } from "../support/many-fits.js";
import { smallProblem, STUDENT } from "../support/small-problems.js";

const GRID = range(801).map((k) => (k - 400) / 50);
const NORMAL = GRID.map((z) => Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI) / 50);

test("counts are predicted on the data's scale, with their offset and the effects of unknown levels", async () => {
  const { options, points, theta } = smallProblem({
    model: "matern",
    likelihood: "poisson",
    parts: ["offset", "groups"],
  });
  const result = await fitHere(options);
  const found = await result.predict(points, { exceed: 2.5 });
  points.forEach((point, i) => {
    const sd = Math.hypot(found.sd[i], point.boat === "new" ? theta["randomSd.boat"] : 0);
    const counts = range(120);
    const masses = counts.map((value) =>
      dot(
        NORMAL,
        GRID.map((z) => Math.exp(LAWS.poisson.density({ value }, found.mean[i] + sd * z))),
      ),
    );
    const below = (count) => masses.slice(0, count + 1).reduce((a, b) => a + b);
    const mean = dot(masses, counts);
    assertClose(
      [found.responseMean[i], found.sdObserved[i], found.exceedanceObserved[i]],
      [
        mean,
        Math.sqrt(
          dot(
            masses,
            counts.map((count) => (count - mean) ** 2),
          ),
        ),
        1 - below(2),
      ],
      1e-4,
    );
    assert.deepEqual(
      [found.lower[i], found.responseMedian[i], found.upper[i]],
      [0.025, 0.5, 0.975].map((p) => counts.find((count) => below(count) >= p)),
    );
    assertClose(
      found.exceedance[i],
      dot(
        NORMAL,
        GRID.map((z) => Number(found.mean[i] + found.sd[i] * z > Math.log(2.5))),
      ),
      0.005,
      "",
      1,
    );
  });
  assert.match(found.warnings.join(), /1 row of 4 is a level that the fit never saw/);
  const bare = await result.predict(points.map(({ offset: _, ...point }) => point));
  assertClose(
    bare.mean,
    points.map(({ offset }, i) => found.mean[i] - offset),
    1e-12,
  );
  assert.match(bare.warnings.join(), /no column offset, so their offset is 0/);
});

test("a user's own likelihood is estimated, and a saved fit runs no code unless it is given again", async () => {
  const { options, points } = smallProblem({ model: "matern", likelihood: "student" });
  const result = await fitHere({ ...options, fix: { rangeSpace: 2 } });
  assert.ok(result.summary.converged && Math.abs(result.summary.hyperparameters.scale.estimate - 0.5) < 0.2);
  const folder = join(scratch(), "fit");
  await result.save(folder);
  const [whole, bare] = [await result.predict(points), await (await loadFit(folder)).predict(points)];
  assert.deepEqual(await (await loadFit(folder, { likelihood: STUDENT })).predict(points), whole);
  assert.deepEqual(
    [bare.mean, bare.upper.every(Number.isNaN), whole.upper.every(Number.isFinite)],
    [whole.mean, true, true],
  );
  assert.match(bare.warnings.join(), /give its module again with --likelihood/);
  await assert.rejects(loadFit(folder, { likelihood: "gamma" }), inputError(/has the likelihood student/));

  const wrong = scratchFile(
    "wrong.mjs",
    `export default () => ({ name: "wrong", logDensity: (y, eta) => -((y - eta) ** 2), derivatives: (y, eta) => [2 * (y - eta), -1, 0], mean: (eta) => eta });`,
  );
  await assert.rejects(fitHere({ ...options, fix: {}, likelihood: wrong }), inputError(/second derivative/));
  await assert.rejects(fitHere({ ...options, likelihood: "absent.js" }), inputError(/could not be loaded/));
});

test("presences may be written as words or booleans", async () => {
  const { options } = smallProblem({ model: "matern", likelihood: "binomial" });
  const spellings = [
    [false, true],
    ["FALSE", "TRUE"],
    ["no", "Yes"],
  ];
  const data = options.data.map((row, i) => ({ ...row, value: spellings[i % 3][row.value] }));
  const [spelled, plain] = [await fitHere({ ...options, data }), await fitHere(options)];
  assert.equal(spelled.summary.logMarginalLikelihood, plain.summary.logMarginalLikelihood);
  await assert.rejects(fitHere({ ...options, data, likelihood: "poisson" }), inputError(/is not a number/));
});

test("readings outside the support, separation and options that clash are refused by name", async () => {
  const { options } = smallProblem({ model: "matern", likelihood: "binomial" });
  const changed = (change) => options.data.map((row, i) => ({ ...row, ...change(row, i) }));
  const at = (value) => changed((row, i) => ({ value: i === 3 ? value : 1 }));
  for (const [given, message] of [
    [{ data: at(2) }, /column value: .*--trials/],
    [{ data: at(0.5), likelihood: "poisson" }, /column value: 0.5 /],
    [{ data: at(0), likelihood: "gamma" }, /column value: 0 .*tweedie/],
    [{ data: changed(({ depth }) => ({ value: Number(depth > 3) })) }, /separated: depth can single out rows/],
    [
      {
        data: changed(({ boat }) => ({ value: Number(boat !== "b1") })),
        likelihood: "poisson",
        covariates: "depth,boat",
      },
      /separated: boat=b1 can single out rows that are all zero/,
    ],
    [{ data: changed(() => ({ value: 0 })), covariates: [] }, /all failures or all successes/],
    [{ data: changed(() => ({ area: 1500 })), offset: "area" }, /column area: 1500 is too large.*its logarithm/],
    [{ data: changed(() => ({ value: 0, n: 0 })), trials: "n" }, /column n: 0 is no number of trials/],
    [{ transform: "log" }, /--transform is for Gaussian readings/],
    [{ likelihood: "poisson", trials: "crew" }, /--trials goes with --likelihood binomial/],
    [{ fix: { noiseSd: 1 } }, /has no noiseSd.*comes with the Gaussian likelihood/],
    [{ likelihood: "tweedie", fix: { power: 2 } }, /power must be a number between 1 and 2/],
    [{ random: "depth" }, /depth is in --covariates and in --random/],
    [{ spatialField: true, method: "rbmc" }, /rbmc cannot take --spatial-field without time/],
    [{ likelihood: "poison" }, /--likelihood must be one of gaussian, poisson/],
  ])
    await assert.rejects(fitHere({ ...options, ...given }), inputError(message));
  const held = await fitHere({
    ...options,
    data: changed(({ depth }) => ({ value: Number(depth > 3) })),
    betaPrecision: 0.1,
  });
  assert.ok(held.summary.fixedEffects.depth.mean > 1);
});

test("anisotropy on the sphere finds the ratio and the bearing of a field that was stretched along the parallels", async () => {
  // A band about the equator, on which longitudes are then spread to twice their distance.
  const mesh = icosphere(4);
  const table = await simulated({ mesh, fix: { rangeSpace: 0.5, sigma: 1, noiseSd: 0.05 }, sites: 4000 });
  const random = randomSource(1);
  const data = Array.from(table.value, (value, i) => ({
    lon: 2 * table.lon[i],
    lat: table.lat[i],
    value: value + 0.1 * random.normal(),
  })).filter(({ lon, lat }) => Math.abs(lon) < 170 && Math.abs(lat) < 30);
  const { anisotropy } = (await fitHere({ data, value: "value", mesh, anisotropic: true })).summary;
  assert.ok(
    Math.abs(Math.log(anisotropy.ratio / 2)) < 0.25 && Math.abs(anisotropy.bearing - 90) < 12,
    JSON.stringify(anisotropy),
  );
});
