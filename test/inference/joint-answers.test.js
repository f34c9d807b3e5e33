import assert from "node:assert/strict";
import { join } from "node:path";
import { denseLaplace } from "../support/dense-laplace.js";
import { assertClose, dot, meanOf, range } from "../support/dense.js";
import { inputError, numbersOf, readRows, scratch, scratchFile, test } from "../support/harness.js";
import { fitHere } from "../support/many-fits.js";
import { smallProblem } from "../support/small-problems.js";

const square = (x, y, side) => ({
  type: "Polygon",
  coordinates: [
    [
      [x, y],
      [x + side, y],
      [x + side, y + side],
      [x, y + side],
      [x, y],
    ],
  ],
});

const rich = smallProblem({ model: "121", parts: ["sites", "second", "groups", "offset", "between"] });
const richFit = await fitHere(rich.options);

test("a forecast is the fit of a longer series with no data at its end, and its uncertainty grows", async () => {
  const times = [3, 3.5, 4, 6, 9];
  const points = times.map((time) => ({ ...rich.points[2], time }));
  const longer = denseLaplace({ ...rich.problem, axis: { ...rich.problem.axis, knots: 24 } }, rich.theta);
  const { mean, sd } = await richFit.predict(points, { workers: 2 });
  const expected = points.map((point, k) => (k > 0 ? longer : denseLaplace(rich.problem, rich.theta)).predict(point));
  assertClose(
    [Array.from(mean), Array.from(sd)],
    [expected.map((one) => one.mean), expected.map((one) => one.sd)],
    1e-7,
    "",
    1,
  );
  assert.ok(sd[0] < sd[2] && sd[2] < sd[3] && sd[3] < sd[4], sd.join());
  await assert.rejects(
    richFit.predict([{ ...points[0], time: 5000 }]),
    inputError(/5000 is far past the fitted period/),
  );
});

test("joint draws have the posterior's means and covariances, whatever the workers", async () => {
  const counts = smallProblem({ model: "matern", likelihood: "poisson", parts: ["second", "groups"] });
  for (const [{ problem, theta, points }, result] of [
    [rich, richFit],
    [counts, await fitHere(counts.options)],
  ]) {
    const dense = denseLaplace(problem, theta);
    const { draws, mean, sd } = await result.predict(points, { draws: 4000, seed: 2, workers: 2 });
    const scores = points.map((_, i) => draws.map((draw) => (draw[i] - mean[i]) / sd[i]));
    assertClose(
      scores.map(meanOf),
      points.map(() => 0),
      4,
      "means",
      1 / Math.sqrt(4000),
    );
    assertClose(
      scores.map((a) => scores.map((b) => dot(a, b) / 4000)),
      points.map((a, i) => points.map((b, j) => dense.covariance(a, b) / sd[i] / sd[j])),
      4,
      "correlations",
      Math.sqrt(2 / 4000),
    );
    const few = await result.predict(points, { draws: 2, seed: 2, workers: 1 });
    assertClose(few.draws[1], draws[1], 1e-9);
  }
});

test("averages over points, periods and polygons have the deviation of the joint posterior", async () => {
  const dense = denseLaplace(rich.problem, rich.theta);
  const agree = ({ mean, sd }, expected, tolerance) =>
    assertClose([mean, sd], [expected.mean, expected.sd], tolerance, "", 1);
  agree((await richFit.average({ at: rich.points, workers: 2 })).averages[0], dense.average(rich.points), 1e-8);
  const at = rich.points.map((point) => ({ ...point, time: 0 }));
  const { averages } = await richFit.average({ at, from: 1, to: 3, each: "row", workers: 2 });
  averages.forEach((average, k) =>
    agree(average, dense.average([1, 2, 3].map((time) => ({ ...rich.points[k], time }))), 1e-8),
  );
  assert.deepEqual([averages[1].row, averages[1].from, averages[1].to], [2, "1", "3"]);

  const { problem, theta, options } = smallProblem({ model: "102", likelihood: "poisson" });
  const plain = await fitHere({ ...options, covariates: "x" });
  const truth = denseLaplace({ ...problem, effects: ({ x }) => [1, x] }, theta);
  const cells = range(900).map((k) => ({
    x: 0.8 + ((k % 30) + 0.5) / 30,
    y: 0.5 + (Math.floor(k / 30) + 0.5) / 30,
    time: 2,
  }));
  const polygon = scratchFile("square.geojson", JSON.stringify(square(0.8, 0.5, 1)));
  const [area] = (await plain.average({ polygon, from: 2, to: 2, draws: 400, workers: 1 })).averages;
  agree(area, truth.average(cells), 5e-4);
  const expected = meanOf(cells.map(truth.predict).map(({ mean, sd }) => Math.exp(mean + (sd * sd) / 2)));
  assertClose(area.responseMean, expected, 4, "on the data's scale", area.responseSd / 20);
  assert.ok(area.lower < expected && expected < area.upper);

  const beyond = scratchFile("wide.geojson", JSON.stringify(square(1, 1, 4)));
  await assert.rejects(plain.average({ polygon: beyond }), inputError(/% of .*wide.geojson lies off the fit's mesh/));
  await assert.rejects(richFit.average({ polygon }), inputError(/no values of the covariate depth/));
});

test("an average over a fit's own boundary leaves out what the mesh cuts off, and says so", async () => {
  const circle = (radius, corners) =>
    range(corners).map((k) => [Math.cos, Math.sin].map((wave) => radius * wave((2 * Math.PI * k) / corners)));
  const disc = (radius) =>
    scratchFile("disc.geojson", JSON.stringify({ type: "Polygon", coordinates: [circle(radius, 200)] }));
  const data = [...circle(0.3, 5), ...circle(0.7, 12)].map(([x, y]) => ({ x, y, value: 5 + x + Math.sin(9 * y) / 9 }));
  const [boundary, fix] = [disc(1), { rangeSpace: 1, sigma: 1, noiseSd: 0.1 }];
  const result = await fitHere({ data, value: "value", boundary, fix });
  const { averages, warnings } = await result.average({ polygon: boundary, workers: 1 });
  assertClose(averages[0].mean, 5, 0.01, "by symmetry");
  assert.match(warnings.join(), /^[\d.]+% of .*disc.geojson lies off the fit's mesh, and the average is of the rest/);
  await assert.rejects(result.average({ polygon: disc(1.1) }), inputError(/lies off the fit's mesh. Cut it down/));
});

test("points at several times keep them, and a grouping by the time follows the time of an average or a map", async () => {
  const { options, theta, points } = smallProblem({ model: "102" });
  const data = options.data.map((row) => ({ ...row, value: row.value + 3 * (row.time % 2) }));
  const yearly = { ...options, data, random: "time", fix: { ...theta, "randomSd.time": 2 } };
  const result = await fitHere(yearly);
  const at = [0, 1, 3].flatMap((time) => points.map(({ x, y }, k) => ({ x, y, time, depth: k + time })));
  const { mean } = await result.predict(at);
  const { averages, warnings } = await result.average({ at, each: "time", from: 1, workers: 1 });
  assert.deepEqual([averages.map(({ from }) => from), warnings], [["1", "3"], []]);
  assertClose(
    averages.map((average) => average.mean),
    [meanOf(mean.slice(4, 8)), meanOf(mean.slice(8))],
    1e-9,
  );
  await assert.rejects(result.average({ at, each: "row", from: 1 }), inputError(/column time .* times of their own/));

  const { x, y, depth } = at[4];
  const carried = await result.average({ at: [{ x, y, depth }], from: 1, to: 1, workers: 1 });
  assertClose(carried.averages[0].mean, mean[4], 1e-9);
  const [plain, map] = [await fitHere({ ...yearly, covariates: [] }), join(scratch(), "map.csv")];
  await plain.writePredictions(map, { grid: 1, times: "0,1,5", workers: 1 });
  const cells = readRows(map);
  const again = await plain.predict(
    cells.map((cell) => ({ x: cell.x, y: cell.y, time: cell.time })),
    { workers: 1 },
  );
  assertClose(numbersOf(cells, "mean"), again.mean, 1e-9);
});

test("an average of probabilities integrates over the unknown site, and tells what it leaves out", async () => {
  const { options, points } = smallProblem({ model: "102", likelihood: "binomial", parts: ["sites", "groups"] });
  const result = await fitHere(options);
  const { x, y, depth } = points[0];
  const at = [{ x, y, depth, time: 1, boat: "new" }];
  const { averages, warnings } = await result.average({ at, draws: 4000, workers: 1 });
  const [{ responseMean, responseSd }] = averages;
  assertClose(responseMean, (await result.predict(at)).responseMean[0], 4, "mean", responseSd / Math.sqrt(4000));
  assert.match(warnings.join(), /no column crew.*a level that the fit never saw/);
});

test("many draws go into a file in batches, and are those of the library", async () => {
  const rows = range(900).map((k) => ({ ...rich.points[k % 4], id: k }));
  const at = scratchFile("points.csv", [Object.keys(rows[0]), ...rows.map(Object.values)].join("\n"));
  const [out, options] = [join(scratch(), "draws.csv"), { draws: 1200, workers: 1 }];
  await richFit.writePredictions(out, { at, ...options });
  const [written, { draws }] = [readRows(out), await richFit.predict(rows, options)];
  assert.deepEqual(numbersOf(written, "id"), range(900));
  assertClose(numbersOf(written, "draw1200"), draws[1199], 1e-12);
  await assert.rejects(richFit.predict(rows, { ...options, memory: "10M" }), inputError(/1200 draws at 900 points/));
});

test("under rbmc, forecasts and averages agree with the exact ones", async () => {
  const { options, points } = smallProblem({ model: "121", parts: ["sites"], knots: 12 });
  const [exact, sampled] = [
    await fitHere(options),
    await fitHere({ ...options, method: "rbmc", partitions: 2, samples: 200 }),
  ];
  const ahead = points.map((point) => ({ ...point, time: 13 }));
  const [expected, found] = [
    await exact.predict(ahead, { workers: 1 }),
    await sampled.predict(ahead, { draws: 400, workers: 2 }),
  ];
  assertClose(found.mean, expected.mean, 1e-7);
  assertClose(found.sd, expected.sd, 0.05);
  assertClose(Math.sqrt(meanOf(found.draws.map((draw) => (draw[0] - found.mean[0]) ** 2))), expected.sd[0], 0.15);
  const [a, b] = await Promise.all(
    [exact, sampled].map(async (result) => (await result.average({ at: points, workers: 1 })).averages[0]),
  );
  assertClose([b.mean, b.sd], [a.mean, a.sd], 1e-7);
});
