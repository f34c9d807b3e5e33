import assert from "node:assert/strict";
import { join } from "node:path";
import { tableFromArrays } from "apache-arrow";
import { fit, loadFit } from "whittle-gmrf";
import { locate } from "whittle-gmrf/mesh";
import { icosphere, jitteredPlate } from "#dist/bench/meshes.js";
import { assertClose, randomSource, range } from "../support/dense.js";
import { inputError, pathTo, runNode, scratch, test } from "../support/harness.js";
import { simulated } from "../support/many-fits.js";

const estimatesOf = ({ summary }) => Object.values(summary.hyperparameters).map(({ estimate }) => estimate);
const rowsOf = (columns) =>
  Array.from(columns.value, (_, i) =>
    Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[i]])),
  );

const TRUTH = { rangeSpace: 6, rangeTime: 4, sigma: 2, noiseSd: 0.5 };
const plate = jitteredPlate(9, 9);
const stations = await simulated({ mesh: plate, fix: TRUTH, steps: 12, sites: 30 });
const held = { value: "value", fix: TRUTH, mesh: plate, workers: 1 };

test("a change of units changes nothing but the units", async () => {
  const base = await fit({ data: stations, value: "value" });
  const times = (values, factor) => values.map((value) => factor * value);
  const changed = {
    x: times(stations.x, 1000),
    y: times(stations.y, 1000),
    time: times(stations.time, 24),
    value: times(stations.value, 1000),
  };
  const other = await fit({ data: changed, value: "value" });
  assert.deepEqual(other.mesh.triangles, base.mesh.triangles);
  assertClose(
    estimatesOf(other).map((value, k) => value / estimatesOf(base)[k] / (k === 1 ? 24 : 1000)),
    [1, 1, 1, 1],
    1e-6,
  );
  for (const name of ["mean", "sd"]) assertClose(other.field()[name], times(base.field()[name], 1000), 1e-6, name);
});

test("the default mesh follows the range, and its boundary leaves the variance among the sites alone", async () => {
  const data = rowsOf(stations).filter(({ time }) => time === 0);
  const at = (rangeSpace) => fit({ data, value: "value", fix: { rangeSpace, sigma: 1, noiseSd: 1e4 }, workers: 1 });
  const [short, middling, long] = [await at(1.5), await at(9), await at(25)];
  assert.ok(short.summary.mesh.edge < 0.5 && short.summary.mesh.nodes > 2 * middling.summary.mesh.nodes);
  assert.ok(long.summary.mesh.margin > 0.7 * 25);
  // With so much noise the posterior is the prior, whose deviation should be sigma.
  for (const result of [short, middling, long]) {
    const { triangle } = locate(result.mesh, { x: stations.x.subarray(0, 30), y: stations.y.subarray(0, 30) });
    const { sd } = result.field();
    assertClose(
      Array.from(triangle, (t) => sd[result.mesh.triangles[3 * t]]),
      range(30).map(() => 1),
      0.12,
    );
  }
  const { warnings } = await short.predict({ x: [4, 12], y: [4, 4] });
  assert.match(warnings.join(), /1 of 2 points lie where the mesh's edges are longer than the spatial range/);
});

test("a large spatial fit starts on a coarser mesh and recovers the truth", async () => {
  const [mesh, fix] = [icosphere(5), { rangeSpace: 0.5, sigma: 2, noiseSd: 0.5 }];
  const sizes = new Set();
  const onProgress = ({ message }) => sizes.add(/^(\d+) nodes/.exec(message)?.[1]);
  const result = await fit({ data: await simulated({ mesh, fix, sites: 6000 }), value: "value", mesh, onProgress });
  assertClose(
    estimatesOf(result).map((value, k) => value / Object.values(fix)[k]),
    [1, 1, 1],
    0.15,
  );
  assert.ok([...sizes].some((nodes) => nodes < 2000) && sizes.has("10242"));
});

test("rows, columns and Arrow tables give one fit, in any order, and the caller's arrays stay as they were", async () => {
  const before = structuredClone([stations, plate]);
  const dates = Array.from(stations.time, (day) => new Date(Date.UTC(2020, 1, 25 + day)));
  const base = await fit({ ...held, data: stations });
  const forms = [
    randomSource(1).shuffled(rowsOf(stations)),
    { ...stations, time: dates },
    tableFromArrays({ ...stations, time: dates }),
  ];
  for (const data of forms) assertClose((await fit({ ...held, data })).field().mean, base.field().mean, 1e-11);
  assert.deepEqual([stations, plate], before);
});

test("periods, conditions and empty cells select the rows", async () => {
  const rows = rowsOf(stations).map((row, i) => ({
    ...row,
    height: i % 50 === 7 ? null : i % 4,
    kind: "abc"[i % 3],
    value: i % 40 === 1 ? NaN : row.value,
  }));
  const chosen = rows.filter(({ time, kind }) => time >= 2 && time <= 9 && kind !== "c");
  const complete = chosen.filter(({ height, value }) => height !== null && !Number.isNaN(value));
  const selected = await fit({
    ...held,
    data: rows,
    covariates: ["height"],
    from: 2,
    to: 9,
    where: { kind: ["a", "b"] },
  });
  const direct = await fit({ ...held, data: complete, covariates: ["height"] });
  assert.deepEqual(selected.summary.observations, {
    used: complete.length,
    dropped: chosen.length - complete.length,
    droppedByReason: {
      emptyValue: chosen.filter((row) => !Number.isFinite(row.value)).length,
      emptyCovariate: chosen.filter((row) => Number.isFinite(row.value)).length - complete.length,
    },
    sites: 20,
  });
  assertClose(selected.summary.logMarginalLikelihood, direct.summary.logMarginalLikelihood, 1e-13);
  const { mean, warnings } = await selected.predict({ x: [4, 4], y: [4, 4], time: [3, 3], height: [1, null] });
  assert.ok(
    Number.isFinite(mean[0]) && Number.isNaN(mean[1]) && /1 of 2 rows have an empty covariate/.test(warnings[0]),
  );
});

test("transforms fit on their scale and predict on the data's", async () => {
  const point = { x: [4.2], y: [3.1], time: [2.5] };
  const shifted = stations.value.map((value) => value + 20);
  const plain = await (await fit({ ...held, data: { ...stations, value: shifted } })).predict(point);
  const [m, s] = [plain.mean[0], plain.sdObserved[0]];
  assertClose([plain.lower[0], plain.upper[0]], [m - 1.959964 * s, m + 1.959964 * s], 1e-7);
  for (const [transform, back, mean] of [
    ["log", Math.exp, Math.exp(m + (s * s) / 2)],
    ["sqrt", (y) => y * y, m * m + s * s],
  ]) {
    const found = await (
      await fit({ ...held, transform, data: { ...stations, value: shifted.map(back) } })
    ).predict(point);
    const names = ["lower", "upper", "responseMedian", "responseMean"];
    assertClose(
      names.map((name) => found[name][0]),
      [back(plain.lower[0]), back(plain.upper[0]), back(m), mean],
      1e-9,
    );
    assertClose(found.mean, plain.mean, 1e-10);
  }
});

test("a saved fit is the fit", async () => {
  const folder = join(scratch(), "deep/fit");
  const result = await fit({ ...held, data: stations, fix: { ...TRUTH, siteSd: 1 } });
  await result.save(folder);
  const loaded = await loadFit(folder);
  assert.deepEqual(loaded.summary, result.summary);
  assert.deepEqual(await loaded.predict(stations), await result.predict(stations));
  await assert.rejects(
    loaded.predict({ x: [40], y: [4], time: [3] }),
    inputError(/index 0, column x and y: \(40, 4\) is off/),
  );
  await assert.rejects(
    loaded.predict({ x: [4], y: [4], time: [-1] }),
    inputError(/-1 is before the fitted period, 0 to 11/),
  );
  await assert.rejects(
    loaded.predict({ x: [4], y: [4], time: ["2020-01-01"] }),
    inputError(/times are numbers, not dates/),
  );
});

test("bad calls and bad data are refused by name", async () => {
  const column = (entry) => stations.value.map((_, i) => entry(i));
  const cases = [
    [{ meshEgde: 3 }, /no option meshEgde. Did you mean meshEdge/],
    [{ workers: 0 }, /--workers must be a whole number/],
    [{ fix: "range=3" }, /has no range.*Did you mean rangeSpace/],
    [{ fix: "sigma" }, /--fix must look like/],
    [{ fix: { sigma: -1 } }, /--fix: sigma must be a number above 0/],
    [{ priors: "sigma=1:2" }, /sigma probability must be between 0 and 1/],
    [{ meshNodes: 50 }, /only one of --mesh/],
    [{ model: "matern" }, /several times.*--time none/],
    [{ model: "202", to: 1 }, /needs 3 time knots/],
    [{ from: 50 }, /none lies between/],
    [{ transform: "log" }, /index \d+, column value: -[\d.]+ has no logarithm/],
    [{ memory: "100K" }, /needs at least .* of memory/],
    [{ lon: "x", lat: "y" }, /--mesh must lie on a sphere/],
    [{ data: { ...stations, x: column((i) => (i === 5 ? 99 : 4)) } }, /index 5, .*off the mesh/],
    [{ data: { ...stations, value: column(() => 0.1) } }, /value is constant/],
    [{ data: { ...stations, c: column(() => 0.1) }, covariates: "c" }, /c is constant/],
    [
      { data: { ...stations, c: column((i) => 2 * stations.x[i] + 1) }, covariates: "x,c" },
      /c is a linear combination of intercept, x/,
    ],
    [{ data: { lon: [40, 41, 42], lat: [50, 141.2, 60], value: [1, 2, 3] } }, /141.2 is no latitude.*swapped/],
  ];
  for (const [change, message] of cases)
    await assert.rejects(fit({ ...held, data: stations, ...change }), inputError(message));
});

test("a signal stops a fit", async () => {
  const stop = new AbortController();
  const onProgress = ({ message }) => /evaluation/.test(message) && stop.abort();
  const data = pathTo("examples/data/midwest-ozone.csv");
  await assert.rejects(fit({ data, value: "ozone", signal: stop.signal, onProgress }), { name: "AbortError" });
});

test("the library prints nothing, leaves the event loop free, and lets the process end", async () => {
  const script = `
    import { fit } from "whittle-gmrf";
    let ticks = 0, seen = [];
    const timer = setInterval(() => ticks++, 1);
    const onProgress = ({ message }) => /evaluation/.test(message) && seen.push(ticks);
    await fit({ data: "test/fixtures/reference/plane-121/data.csv", value: "value", onProgress });
    clearInterval(timer);
    process.exitCode = new Set(seen).size > seen.length / 2 ? 0 : 7;`;
  assert.deepEqual(await runNode(["--input-type=module", "-e", script], pathTo(".")), {
    status: 0,
    stdout: "",
    stderr: "",
  });
});

test("a fit that rounding or the search leaves in doubt says so, and so do its predictions", async () => {
  const point = { x: [4], y: [4], time: [3] };
  const cases = [
    [{ fix: { ...TRUTH, noiseSd: 1e-6 } }, /ill-conditioned/],
    [{ fix: { ...TRUTH, rangeTime: 2e4 }, model: "202" }, /ill-conditioned/],
    [{ fix: {}, maxEvaluations: 1, siteEffects: "off" }, /did not converge/],
  ];
  for (const [change, doubt] of cases) {
    const result = await fit({ ...held, data: stations, ...change });
    assert.match((await result.predict(point)).warnings.join(), doubt);
  }
  const sound = await fit({ ...held, data: stations, fix: { ...TRUTH, noiseSd: 1e-3 } });
  assert.deepEqual((await sound.predict(point)).warnings, []);
});

test("monthly data refuse a season in days, with hyphens or without", async () => {
  for (const separator of ["-", ""]) {
    const time = Array.from(stations.time, (t) => `${2020 + Math.floor(t / 6)}${separator}0${1 + (t % 6)}`);
    await assert.rejects(fit({ ...held, data: { ...stations, time }, season: 365.25 }), inputError(/count in months/));
  }
});

test("a site keeps its offset when its longitude is given a turn further", async () => {
  const data = { lon: stations.x.map((x) => x - 95), lat: stations.y, time: stations.time, value: stations.value };
  const result = await fit({ data, value: "value", meshNodes: 50, fix: { ...TRUTH, rangeSpace: 500, siteSd: 2 } });
  const { mean, sdObserved } = await result.predict({
    lon: [0, 360, 1e-6].map((turn) => data.lon[0] + turn),
    lat: range(3).fill(data.lat[0]),
    time: [2, 2, 2],
  });
  assert.deepEqual([mean[1], sdObserved[1]], [mean[0], sdObserved[0]]);
  assert.ok(sdObserved[2] > 2 && sdObserved[0] < 1);
});
