import assert from "node:assert/strict";
import { gunzipSync } from "node:zlib";
import { readContainer } from "#dist/src/io/container.js";
import { assertClose, randomSource, range } from "../support/dense.js";
import { scratch, test } from "../support/harness.js";
import { fitEach, fitHere } from "../support/many-fits.js";
import { HELD, stationRows } from "../support/stations.js";

const rows = stationRows(24);
const failed = async (options) => {
  const { checks, warnings } = (await fitHere({ ...HELD, data: rows, ...options })).summary;
  const failures = checks.filter(({ passed }) => !passed);
  assert.deepEqual(
    warnings,
    failures.map(({ message }) => message),
  );
  return Object.fromEntries(failures.map(({ name, message }) => [name, message]));
};
const holding = (change) => ({ fix: { ...HELD.fix, ...change } });
const changed = (change) => ({ data: rows.map((row, k) => ({ ...row, ...change(row, k) })) });

test("each check fails where it should, with a remedy", async () => {
  const random = randomSource(2);
  const firstDay = rows.slice(0, 30);
  const sliver = {
    vertices: Float64Array.of(0, 0, 0, 9, 0, 0, 9, 9, 0, 0, 9, 0, 4, 0.01, 0),
    triangles: Int32Array.of(0, 1, 4, 1, 2, 4, 2, 3, 4, 3, 0, 4),
  };
  const onSliver = {
    data: firstDay.map(({ lon, lat, v }) => ({ x: lon + 90, y: lat - 38, v })),
    mesh: sliver,
    meshNodes: undefined,
    fix: { rangeSpace: 30, sigma: 1, noiseSd: 1 },
  };
  const cases = [
    ["meshEdge", holding({ rangeSpace: 60 }), /short against the mesh's edge.*--mesh-edge/],
    ["meshMargin", holding({ rangeSpace: 50_000 }), /long against the mesh's margin.*--covariates/],
    ["meshMargin", onSliver, /of the mesh's rim.*let the mesh reach/],
    ["triangles", onSliver, /1 nearly degenerate triangle.*Triangle 0/],
    ["timeStep", holding({ rangeTime: 0.5 }), /short against the time step.*--time-step/],
    [
      "determined",
      { data: firstDay.map((row) => ({ ...row, v: random() })), fix: {} },
      /hardly determine rangeSpace.*--fix/,
    ],
    [
      "noise",
      { data: firstDay.map((row) => ({ ...row, v: Math.sin(row.lon) + row.lat })), fix: {}, meshNodes: 200 },
      /so near zero.*hold noiseSd/,
    ],
    ["amountOfData", { data: firstDay.slice(0, 5), fix: {} }, /5 sites are too few/],
    ["amountOfData", { data: rows.slice(0, 90), fix: {}, siteEffects: "off" }, /3 times are too few/],
    ["convergence", { fix: {}, siteEffects: "off", maxEvaluations: 1 }, /did not converge.*--max-evaluations/],
    ["monteCarloDeviations", { method: "rbmc", partitions: 4, overlap: 0, samples: 2 }, /standard error.*--samples/],
    [
      "stations",
      changed((row) => row.station === "S5" && { v: row.v + 8 }),
      /S5 reads [\d.]+ high throughout.*--site-effects on/,
    ],
    [
      "stations",
      { ...changed((row) => row.station === "S5" && { v: row.v - 8 }), ...holding({ siteSd: 2 }) },
      /S5 reads [\d.]+ low throughout/,
    ],
    ["stations", changed((row) => row.station === "S7" && { v: row.v + 20 * (random() - 0.5) }), /S7 is typically off/],
    ["stations", changed((row, k) => k === 69 && { v: row.v + 12 }), /S9 reads 1[\d.]+ high at 1987-06-03/],
  ];
  for (const [name, options, message] of cases)
    assert.match((await failed(options))[name] ?? `${name} passed`, message);
  assert.deepEqual(await failed({}), {});
});

async function reportOf(result) {
  const folder = scratch();
  await result.save(folder);
  const { report } = await readContainer(`${folder}/fit.whittle`, { signature: "WHITTLEF", version: 1 });
  return gunzipSync(report).toString();
}
const dataIn = (page) => JSON.parse(/id="data">(.*?)<\/script>/.exec(page)[1]);

test("a residual is what a fit without its row predicts, on any number of workers", async () => {
  const data = rows
    .slice(0, 180)
    .map((row, k) => (k % 11 === 0 && k < 150 ? { ...row, date: `${row.date}T12:00` } : row));
  const options = { ...HELD, covariates: "height", timeStep: 1, ...holding({ siteSd: 0.3 }) };
  const [whole] = await fitEach([{ ...options, data }], 3);
  const { scatter } = dataIn(await reportOf(whole)).residuals;
  assert.equal(scatter.length, 180);
  for (const k of [...range(3).map((j) => 55 + 11 * j), 40, 179]) {
    const without = await fitHere({ ...options, data: data.toSpliced(k, 1), mesh: whole.mesh, meshNodes: undefined });
    const { mean, sdObserved } = await without.predict([data[k]]);
    const nearest = scatter.toSorted((a, b) => Math.abs(a.predicted - mean[0]) - Math.abs(b.predicted - mean[0]))[0];
    // The report keeps five digits.
    assertClose([nearest.predicted / mean[0], nearest.score], [1, (data[k].v - mean[0]) / sdObserved[0]], 1e-4);
  }
});
