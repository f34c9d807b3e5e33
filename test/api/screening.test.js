import assert from "node:assert/strict";
import { assertClose } from "../support/dense.js";
import { inputError, numbersOf, readRows, scratchFile, test } from "../support/harness.js";
import { fitEach, fitHere } from "../support/many-fits.js";
import { HELD, stationRows } from "../support/stations.js";

const rows = stationRows();
const fitted = (data, options) => fitHere({ ...HELD, data, ...options });
const summaryOf = async (data, options) => (await fitted(data, options)).summary;
const changed = (change) => rows.map((row, k) => ({ ...row, ...change(row, k) }));
const clean = await summaryOf(rows);
const assertSameFit = (summary) => assertClose(summary.logMarginalLikelihood, clean.logMarginalLikelihood, 1e-9);

test("clean data pass every check", () =>
  assert.deepEqual([clean.warnings, clean.notes, clean.checks.length > 4], [[], [], true]));

test("rows are dropped by reason, and leave the clean fit on any number of workers", async () => {
  const faults = [
    { v: "" },
    { v: "NA", lon: "" },
    { v: -9999 },
    { lat: -9999 },
    { lon: "" },
    { date: null },
    { lon: 0, lat: 0 },
  ];
  const data = [...faults.map((fault) => ({ ...rows[0], ...fault })), ...rows, ...rows.slice(100, 290), rows[100]];
  for (const workers of [1, 3]) {
    const [{ summary }] = await fitEach([{ ...HELD, data, missing: -9999, repeatedRows: "drop" }], workers);
    const droppedByReason = {
      emptyValue: 2,
      emptyPlace: 1,
      emptyTime: 1,
      missingCode: 2,
      strayOrigin: 1,
      repeated: 191,
    };
    assert.deepEqual(summary.observations, { used: 300, dropped: 198, droppedByReason, sites: 30 });
    assert.match(
      summary.warnings.join("\n"),
      /no place, starting with data, index 4.*\n.*no time.*\n.*at \(0, 0\).*index 6/,
    );
    assertSameFit(summary);
  }
});

test("longitudes from 0 to 360 give the same fit, and the same predictions as a covariate", async () => {
  const east = changed(({ lon }) => ({ lon: lon + 360 }));
  assertSameFit(await summaryOf(east));
  const point = (lon) => ({ lon: [lon], lat: [40], date: ["1987-06-03"] });
  const [a, b] = [await fitted(rows, { covariates: "LON" }), await fitted(east, { covariates: "lon" })];
  const expected = (await a.predict(point(-87))).mean;
  for (const [result, lon] of [
    [a, 273],
    [b, 273],
    [b, -87],
  ])
    assertClose((await result.predict(point(lon))).mean, expected, 1e-7);
});

test("what would spoil a fit is refused with its remedy", async () => {
  const cases = [
    [
      changed((_, k) => k % 50 === 7 && { v: -9999 }),
      {},
      /index 7, column v: -9999 looks like a code.* 6 rows.*--missing=-9999/,
    ],
    [changed((row, k) => ({ v: k % 40 ? 9 * row.v - 190 : -99.9 })), {}, /--missing=-99\.9/],
    [
      changed((_, k) => k < 2 && { height: [9999.9, -999][k] }),
      { covariates: "height", missing: "M" },
      /--missing=M,-999,9999\.9/,
    ],
    [changed(({ lon, lat }) => ({ lon: lat, lat: lon - 10 })), {}, /no latitude.*swapped.*--lon lat --lat lon/],
    [changed(({ lon, lat }) => ({ lon: -5e3 * lon, lat: 1e5 * lat })), {}, /no latitude.*metres.*--x and --y/],
    [
      changed((_, k) => k === 40 && { date: "1978-06-02" }),
      {},
      /index 40, column date: 1978-06-02 lies far.*3,286 knots.*--from 1987-06-01/,
    ],
    [changed((_, k) => k === 41 && { date: "2987-06-02" }), {}, /index 41, .*--to 1987-06-10/],
    [changed((_, k) => k === 3 && { v: 0 }), { transform: "log" }, /index 3, column v: 0 has no logarithm.*sqrt/],
    [rows.filter(({ station }) => station === "S1"), {}, /two different sites.*Add more/],
    ...[1e15, -1e10, -999.900024].map((v) => [changed((_, k) => k % 7 === 0 && { v }), {}, /looks like a code/]),
    [rows.slice(0, 2), { fix: {} }, /leaves 2 rows/],
    [rows, { crs: "EPSG:32616" }, /for projected columns/],
    [rows, { x: "lon", y: "lat", crs: 99_999 }, /no known coordinate system/],
  ];
  for (const [data, options, message] of cases) await assert.rejects(fitted(data, options), inputError(message));
  assert.equal((await summaryOf(cases[0][0], { missing: "none" })).observations.used, 300);
});

test("what is only odd is fitted, with a warning and its remedy", async () => {
  const cases = [
    [changed(({ lon, lat }) => ({ lon: lat, lat: lon })), {}, /at sea or on the ice.*--lon lat --lat lon/],
    [[...rows, ...rows.slice(31, 34)], {}, /3 rows are duplicates.* at 1987-06-02.*--repeated-rows drop/],
    [
      changed((row) => row.station === "S3" && { lon: -row.lon }),
      {},
      /index 3, column lon and lat: \(8\d.* km from the middle/,
    ],
    [changed((row, k) => k % 7 === 0 && { date: `${row.date}T07:00` }), {}, /times are uneven.*--time-step/],
    [
      changed(({ lon, lat }) => ({ lon: 1e5 * lat, lat: -5e3 * lon })),
      { x: "lon", y: "lat", crs: "EPSG:32616" },
      /--x and --y swapped/,
    ],
  ];
  for (const [data, options, message] of cases)
    assert.match((await summaryOf(data, options)).warnings.join("\n"), message);
  assert.deepEqual((await summaryOf([...rows, rows[0]], { repeatedRows: "keep" })).warnings, []);
  const pressures = changed(({ height }, k) => ({ height: k < 2 ? 999 : 1004 + (height % 14) }));
  assert.deepEqual((await summaryOf(pressures, { covariates: "height" })).warnings, []);
  const grid = [0, 1, 2, 3].flatMap((x) => [0, 1, 2].map((y) => ({ x, y, v: Math.sin(x + 2 * y) })));
  assert.equal((await summaryOf(grid, { fix: { rangeSpace: 3, sigma: 1, noiseSd: 1 } })).observations.dropped, 0);
});

test("dates near the middle of each month count in months", async () => {
  const middles = [
    "01-16T12:00",
    "02-15",
    "03-16T12:00",
    "04-16",
    "05-16T12:00",
    "06-16",
    "07-16",
    "08-16",
    "09-16",
    "10-16",
  ];
  const { summary, writeField } = await fitted(changed((_, k) => ({ date: `1987-${middles[Math.floor(k / 30)]}` })));
  const file = scratchFile("field.csv", "");
  await writeField(file, { times: "1987-03,1987-01" });
  assert.deepEqual([...new Set(readRows(file).map(({ time }) => time))], ["1987-01-15", "1987-03-15"]);
  assert.deepEqual([summary.time.unit, summary.time.knots], ["months", 10]);
  assertSameFit(summary);
});

test("prediction keeps the fit's levels, codes and transform, whatever its own table has", async () => {
  const soil = (row) => ["clay", "sand", "loam"][row.height % 3];
  const result = await fitted(
    changed((row) => ({ soil: soil(row) })),
    { covariates: "soil,height", transform: "log", missing: -1 },
  );
  const at = (soils, height = 50) => ({
    Longitude: soils.map(() => -87),
    Latitude: soils.map(() => 40),
    time: soils.map(() => "3 Jun 1987"),
    SOIL: soils,
    height: soils.map(() => height),
  });
  const [all, one] = [await result.predict(at(["clay", "loam", "sand"])), await result.predict(at(["sand"]))];
  assertClose([one.mean[0], one.responseMedian[0]], [all.mean[2], Math.exp(all.mean[2])], 1e-14);
  assertClose(all.mean[2] - all.mean[0], result.summary.fixedEffects["soil=sand"].mean, 1e-9);
  await assert.rejects(result.predict(at(["peat"])), inputError(/never saw "peat". It knows clay, loam, sand/));
  assert.ok(Number.isNaN((await result.predict(at(["clay"], -1))).mean[0]));
  assert.match((await result.predict(at(["clay"], -9999))).warnings[0], /--missing=-9999/);
  await assert.rejects(
    result.predict({ ...at(["clay"]), Longitude: [40], Latitude: [-87] }),
    inputError(/off the fit's mesh. Are the two swapped/),
  );
});

test("a boundary keeps the sites within it, and its hole gets no prediction", async () => {
  const box = (west, south, east, north) => [
    [west, south],
    [east, south],
    [east, north],
    [west, north],
    [west, south],
  ];
  const boundary = scratchFile(
    "b.geojson",
    JSON.stringify({ type: "Polygon", coordinates: [box(-90, 38, -86, 43), box(-89.9, 42.1, -89, 42.9)] }),
  );
  const result = await fitted(rows, { boundary, meshNodes: 150 });
  assert.deepEqual(result.summary.observations.droppedByReason, {
    outsideBoundary: rows.filter(({ lon }) => lon > -85.99).length,
  });
  const point = (lon, lat) => result.predict({ lon: [lon], lat: [lat], date: ["1987-06-03"] });
  assert.ok((await point(-88, 42.5)).sd[0] > 0);
  await assert.rejects(point(-89.5, 42.5), inputError(/off the fit's mesh/));
  await assert.rejects(
    fitted(
      changed(({ lon }) => ({ lon: lon + 99 })),
      { boundary },
    ),
    inputError(/spans -90 to -86.*longitude first/),
  );
});

test("a grid stays in one piece across Greenwich, and within a boundary that the date line splits", async () => {
  const file = scratchFile("map.csv", "");
  const spanOf = async (lon, options) => {
    const fix = { rangeSpace: 500, sigma: 1, noiseSd: 1 };
    await (
      await fitted({ lon, lat: [0, 1, 3, 2], v: [1, 2, 4, 3] }, { fix, ...options })
    ).writePredictions(file, { grid: 1 });
    const found = numbersOf(readRows(file), "lon");
    return [Math.min(...found), Math.max(...found)];
  };
  assert.deepEqual(await spanOf([357, 359, 1, 3]), [-3, 3]);
  const box = (west, east) => [
    [
      [west, -1],
      [east, -1],
      [east, 4],
      [west, 4],
      [west, -1],
    ],
  ];
  const boundary = scratchFile(
    "b.json",
    JSON.stringify({ type: "MultiPolygon", coordinates: [box(176.5, 180), box(-180, -176.5)] }),
  );
  assert.deepEqual(await spanOf([178, 179, -179, -178], { boundary }), [177, 183]);
});
