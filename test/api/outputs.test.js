// Each format is read back by another project's reader, and compared with the CSV file.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { tableFromIPC } from "apache-arrow";
import Papa from "papaparse";
import { readParquet } from "parquet-wasm/node";
import { gridSheet } from "#dist/src/api/grid-sheet.js";
import { writeAtomically } from "#dist/src/io/files.js";
import { writeGeoTiff } from "#dist/src/io/sheets/geotiff-writer.js";
import { assertClose, range } from "../support/dense.js";
import { inputError, needing, needingProgram, numbersOf, run, scratch, scratchFile, test } from "../support/harness.js";
import { fitHere } from "../support/many-fits.js";
import { HELD, stationRows } from "../support/stations.js";
import { dayOf, readAsFit } from "../support/tables.js";

const rows = stationRows();
const result = await fitHere({ ...HELD, data: rows });
const folder = scratch();
const outside = (command, ...args) =>
  execFileSync(command, args, { cwd: folder, encoding: "utf8", maxBuffer: 1e9, stdio: "pipe" });
const parseCsv = (text) => Papa.parse(text.trimEnd(), { header: true, delimiter: "," }).data;
const needingReaders = { ...needingProgram("ncdump"), ...needingProgram("gdalinfo") };

/** Writes the same thing under each extension, and returns the rows of the CSV file. */
async function written(name, extensions, write) {
  for (const extension of ["csv", ...extensions]) await write(join(folder, `${name}.${extension}`));
  return parseCsv(readFileSync(join(folder, `${name}.csv`), "utf8"));
}

const parquetRows = (name) => tableFromIPC(readParquet(readFileSync(join(folder, name))).intoIPCStream()).toArray();
const geoJsonRows = (name) => parseCsv(outside("ogr2ogr", "-f", "CSV", "-lco", "GEOMETRY=AS_XY", "/vsistdout/", name));
const dumped = (name, variable) =>
  outside("ncdump", "-p", "9,17", "-v", variable, name)
    .split(` ${variable} =`)
    .at(-1)
    .split(";")[0]
    .split(",")
    .map((cell) => cell.trim());
const bandAt = (source, band, place, ...flags) =>
  Number(outside("gdallocationinfo", "-valonly", "-b", String(band), ...flags, source, ...place.map(String)));

test("points keep their own cells in every format, and formulas stay text", needingReaders, async () => {
  const at = scratchFile(
    "points.csv",
    'id;lon;lat;date;note;depth\n007;-87,5;40;3 Jun 1987;"=HYPERLINK(""x"")";1,5\n8;273;41,25;4 Jun 1987 12:00;Zürich, <b>;\n',
  );
  const csv = await written("points", ["parquet", "nc", "geojson"], (file) => result.writePredictions(file, { at }));
  assert.deepEqual(Object.values(csv[0]).slice(0, 6), ["007", "-87.5", "40", "3 Jun 1987", `'=HYPERLINK("x")`, "1,5"]);
  const [mean, times] = [numbersOf(csv, "mean"), ["1987-06-03", "1987-06-04T12:00Z"].map(dayOf)];
  assertClose(mean, (await result.predict(at)).mean, 1e-15);

  assert.deepEqual(
    parquetRows("points.parquet").map((row) => [row.id, row.date / 864e5, row.note, row.depth, row.mean]),
    [
      ["007", times[0], '=HYPERLINK("x")', 1.5, mean[0]],
      ["8", times[1], "Zürich, <b>", null, mean[1]],
    ],
  );
  assert.match(outside("ncdump", "-h", "points.nc"), /mean:coordinates = "date lon lat".*featureType = "point"/s);
  assert.deepEqual(
    ["mean", "date", "depth", "id"].map((name) => dumped("points.nc", name).map((cell) => Number(cell) || cell)),
    [mean, times, [1.5, "_"], ['"007"', '"8"']],
  );
  const features = geoJsonRows("points.geojson");
  assert.deepEqual([numbersOf(features, "X"), features[1].note], [[-87.5, -87], "Zürich, <b>"]);
  assertClose(numbersOf(features, "mean"), mean, 1e-13);
  await assert.rejects(result.writePredictions(join(folder, "points.tif"), { at }), inputError(/needs --grid/));
});

test("a map of several batches lies in the right place in every format", needingReaders, async () => {
  const options = { grid: 0.02, times: "1987-06-02,1987-06-05" };
  const csv = await written("map", ["parquet", "nc", "tif"], (file) => result.writePredictions(file, options));
  assert.ok(csv.length > 2 * 2 ** 14);
  assert.deepEqual(
    parquetRows("map.parquet").map((row) => row.upper),
    numbersOf(csv, "upper"),
  );
  assert.deepEqual(dumped("map.nc", "sd").map(Number), numbersOf(csv, "sd"));
  assert.match(
    outside("ncdump", "-t", "-v", "date", "map.nc"),
    /Conventions = "CF-1.8".*date = "1987-06-02", "1987-06-05"/s,
  );
  const { bands, coordinateSystem } = JSON.parse(outside("gdalinfo", "-json", "map.tif"));
  assert.deepEqual(
    [bands.length, bands[6].description, /EPSG",4326/.test(coordinateSystem.wkt)],
    [10, "sd 1987-06-05", true],
  );
  for (const row of [csv[0], csv[20_001], csv.at(-777)]) {
    const [place, later] = [[row.lon, row.lat], Number(row.date === "1987-06-05")];
    assertClose(
      [bandAt("map.tif", 2 + 5 * later, place, "-wgs84"), bandAt("NETCDF:map.nc:mean", 1 + later, place, "-geoloc")],
      [+row.sd, +row.mean],
      1e-13,
    );
  }
  const again = await readAsFit(join(folder, "map.nc"), { value: "mean" });
  assert.deepEqual(again.rows.at(-1), [+csv.at(-1).lon, +csv.at(-1).lat, dayOf("1987-06-05"), +csv.at(-1).mean]);
});

test("projected coordinates in km are placed on the Earth as GDAL places them", needingReaders, async () => {
  const data = rows.slice(0, 30).map(({ lon, lat, v }) => ({ x: 500 + 20 * (lon + 87), y: 5000 + 20 * (lat - 40), v }));
  const flat = { ...HELD, data, fix: { rangeSpace: 50, sigma: 3, noiseSd: 1 } };
  const placed = await fitHere({ ...flat, crs: "epsg:32632" });
  assert.deepEqual([placed.summary.crs, placed.summary.hyperparameters.rangeSpace.unit], ["EPSG:32632", "km"]);
  const csv = await written("utm", ["nc", "tif", "geojson"], (file) => placed.writePredictions(file, { grid: "5km" }));
  const { X, Y, mean } = geoJsonRows("utm.geojson")[57];
  assertClose(
    [bandAt("utm.tif", 1, [X, Y], "-wgs84"), bandAt("NETCDF:utm.nc:mean", 1, [X, Y], "-wgs84"), +mean],
    range(3).fill(+csv[57].mean),
    1e-13,
  );
  const { warnings } = await (await fitHere(flat)).writePredictions(join(folder, "bare.tif"), { grid: 5 });
  assert.match(warnings.join(), /no --crs/);
  assertClose(bandAt("bare.tif", 1, [csv[57].x, csv[57].y], "-geoloc"), +csv[57].mean, 1e-13);
});

test("cells off the mesh have no value, in BigTIFF too", needingReaders, async () => {
  const grid = {
    step: 1,
    axes: [Float64Array.of(0, 1), Float64Array.of(5, 6)],
    index: Int32Array.of(0, 3),
    cells: [Float64Array.of(0, 1), Float64Array.of(5, 6)],
  };
  const results = [{ name: "mean", kind: "number", role: "result" }];
  const sheet = gridSheet(
    { coordinates: ["x", "y"], covariates: [] },
    { grid, results, compute: ({ coordinates }) => [coordinates[1].values] },
  );
  await writeAtomically([join(folder, "big.tif"), (append) => writeGeoTiff(append, sheet, true)]);
  assert.deepEqual(
    [
      [0, 5],
      [1, 5],
      [1, 6],
    ].map((place) => bandAt("big.tif", 1, place, "-geoloc")),
    [5, NaN, 6],
  );
});

test("the field is exported at its nodes, and as a raster", needingReaders, async () => {
  const csv = await written("field", ["parquet", "nc", "geojson", "tif"], (file) => result.writeField(file));
  const [mean, sd] = ["mean", "sd"].map((name) => numbersOf(csv, name));
  assert.deepEqual(
    [mean, sd],
    Object.values(result.field()).map((values) => Array.from(values)),
  );
  assert.deepEqual(
    parquetRows("field.parquet").map((row) => [row.node, row.sd]),
    csv.map((row) => [+row.node, +row.sd]),
  );
  assert.deepEqual(
    ["mean", "triangles"].map((name) => dumped("field.nc", name).map(Number)),
    [mean, Array.from(result.mesh.triangles)],
  );
  assertClose(numbersOf(geoJsonRows("field.geojson"), "sd"), sd, 1e-13);
  const {
    mean: [predicted],
  } = await result.predict({ lon: [-87], lat: [40], date: ["1987-06-03"] });
  assertClose(
    bandAt("field.tif", 5, [-87, 40], "-wgs84") + result.summary.fixedEffects.intercept.mean,
    predicted,
    1e-10,
  );
  await assert.rejects(
    result.writeField(join(folder, "f.csv"), { times: "1987-06-03T12:00" }),
    inputError(/lies between/),
  );
});

const hasMeshio = (await run("/usr/bin/python3", ["-c", "import meshio"])).status === 0;

test("VTK files hold the mesh and the field", needing(hasMeshio, "python3-meshio is not installed"), async () => {
  const nodes = result.summary.mesh.nodes;
  const script = `import json, meshio, sys
m = meshio.read(sys.argv[1])
print(json.dumps([a.ravel().tolist() for a in (m.points, m.cells_dict["triangle"], m.point_data["sd_1987-06-04"])]))`;
  for (const name of ["field.vtk", "field.vtu"]) {
    await result.writeField(join(folder, name), { times: ["1987-06-01", "1987-06-04"] });
    const expected = [result.mesh.vertices, result.mesh.triangles, result.field().sd.subarray(3 * nodes, 4 * nodes)];
    assert.deepEqual(
      JSON.parse(outside("/usr/bin/python3", "-c", script, name)),
      expected.map((values) => Array.from(values)),
    );
  }
});
