import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import * as flechette from "@uwdata/flechette";
import { tableToIPC } from "apache-arrow";
import lz4 from "lz4js";
import { assertClose } from "../support/dense.js";
import { dataFile, inputError, needingData, needingProgram, scratchFile, test } from "../support/harness.js";
import { arrowTable, netcdfBytes, PACKED_GRID, parquetBytes, xlsxBytes } from "../support/samples.js";
import { CLEAN, dayOf, readAsFit, READINGS } from "../support/tables.js";

// The format is told by the content, so the name says nothing.
const read = (content, options) => readAsFit(scratchFile("table", content), options);
const needingNcgen = needingProgram("ncgen");

test("Parquet and Arrow give the rows of the text, with single precision, dates, categories and nulls", async () => {
  flechette.setCompressionCodec(flechette.CompressionType.LZ4_FRAME, { encode: lz4.compress });
  const feather = flechette.tableToIPC(flechette.tableFromIPC(tableToIPC(arrowTable())), { format: "file", codec: 0 });
  const files = [
    ...["UNCOMPRESSED", "SNAPPY", "GZIP", "ZSTD", "BROTLI", "LZ4_RAW"].map(parquetBytes),
    gzipSync(parquetBytes()),
    ...["file", "stream"].map((kind) => tableToIPC(arrowTable(), kind)),
    feather,
  ];
  const expected = CLEAN.map((row, k) => [...row, READINGS[k].town, k === 1 ? NaN : k]);
  for (const [k, bytes] of files.entries())
    assert.deepEqual(
      (await read(bytes, { covariates: "town,count", time: k % 2 ? "date" : "day" })).rows,
      expected,
      `file ${k}`,
    );
});

test("a workbook's table is found among its sheets and under its title", async () => {
  const bytes = await xlsxBytes();
  const { rows, notes } = await read(bytes);
  assert.deepEqual(rows, CLEAN);
  assert.match(notes.join(), /sheet Data: 1 row above the header.*"Source: EPA" is taken for a note/);
  await assert.rejects(read(bytes, { sheet: "about" }), inputError(/sheet About has no column ozone/));
  await assert.rejects(read(bytes, { sheet: "Dta" }), inputError(/Did you mean Data/));
  await assert.rejects(read(bytes, { value: "town" }), inputError(/sheet Data, row 4, column town/));
});

test("a packed grid loses its fills and keeps its calendar, in every kind of NetCDF", needingNcgen, async () => {
  const [first, second] = ["2020-03-01", "2020-03-02"].map(dayOf);
  const at = (cell, day, stored) => [
    270 + (cell % 3),
    [40.1, 41.1][Math.floor(cell / 3)],
    day,
    100 + stored / 2,
    cell + 1,
  ];
  const expected = [
    ...[0, 1, 2, 3, 4, 5].map((cell) => at(cell, first, cell)),
    ...[3, 4, 5].map((cell) => at(cell, second, cell + 6)),
  ];
  for (const kind of ["classic", "64-bit offset", "netCDF-4", "netCDF-4 classic model"]) {
    const { rows, dropped } = await read(netcdfBytes(PACKED_GRID, kind), { covariates: "height" });
    assert.deepEqual([rows, dropped], [expected, { emptyValue: 3 }], kind);
  }
  const layered = netcdfBytes(
    PACKED_GRID.replace("level = 1", "level = 2")
      .replace("double height", "int level(level); double height")
      .replace("data: time = 12, 36;", "data: level = 850, 500; time = 12;"),
    "classic",
  );
  await assert.rejects(read(layered), inputError(/2 values along level.*--where level=/));
  assert.equal((await read(layered, { where: "level=500" })).rows.length, 3);
  await assert.rejects(read(layered, { value: "ozon" }), inputError(/no variable ozon\. Did you mean ozone/));
  await assert.rejects(read(netcdfBytes(PACKED_GRID, "cdf5")), inputError(/nccopy/));
});

test("station series are read as arrays and as ragged arrays of both kinds", needingNcgen, async () => {
  const series = (dimensions, variables, data) => `
    dimensions: station = 2; letters = 4; ${dimensions}
    variables: double a(station); a:standard_name = "longitude"; double b(station); b:standard_name = "latitude";
      char name(station, letters); name:cf_role = "timeseries_id"; ${variables} when:units = "days since 1970-01-01";
    data: a = 10, 20; b = 50, 60; name = "one", "two2"; ${data}`;
  const forms = [
    series("when = 2;", "int when(when); float ozone(station, when);", "when = 1, 2; ozone = 0.1, _, 0.3, 0.4;"),
    series(
      "obs = 2;",
      "int when(station, obs); float ozone(obs, station);",
      "when = 1, _, 1, 2; ozone = 0.1, 0.3, _, 0.4;",
    ),
    series(
      "obs = 3;",
      'int n(station); n:sample_dimension = "obs"; int when(obs); float ozone(obs);',
      "n = 1, 2; when = 1, 1, 2; ozone = 0.1, 0.3, 0.4;",
    ),
    series(
      "obs = UNLIMITED;",
      'int i(obs); i:instance_dimension = "station"; int when(obs); float ozone(obs);',
      "i = 0, 1, 1; when = 1, 1, 2; ozone = 0.1, 0.3, 0.4;",
    ),
  ];
  const expected = [
    [10, 50, 1, 0.1, "one"],
    [20, 60, 1, 0.3, "two2"],
    [20, 60, 2, 0.4, "two2"],
  ];
  for (const cdl of forms)
    for (const kind of ["classic", "netCDF-4"])
      assert.deepEqual((await read(netcdfBytes(cdl, kind), { covariates: "name" })).rows, expected, `${kind} ${cdl}`);
});

test("GHCN-Daily comes in degrees, without its faulty days, at the places of its own station list", async () => {
  const stations = scratchFile("ghcnd-stations.txt", "USW00000001  40.5000 -100.2500  610.0 NE SOME TOWN\n");
  const days = ["  123  W", "  -45 IW", "-9999   ", ...Array(25).fill("    7  W"), ...Array(3).fill("-9999   ")].join(
    "",
  );
  const monthly = await read(`USW00000001202102TMIN${days}\nUSW00000001202102TMAX${days}\n`, {
    value: "tmax",
    stations,
    covariates: "elevation",
  });
  assert.deepEqual([monthly.rows.length, monthly.dropped], [27, { failedQuality: 1 }]);
  const expected = [
    [-100.25, 40.5, dayOf("2021-02-01"), 12.3, 610],
    [-100.25, 40.5, dayOf("2021-02-03"), NaN, 610],
  ];
  assert.deepEqual(monthly.rows.slice(0, 2), expected);
  const yearly = gzipSync("USW00000001,20210201,SNOW,25,,,W,\nUSW00000001,20210202,SNOW,5,,X,W,\n");
  assert.deepEqual((await read(yearly, { value: "SNOW", stations })).rows, [[-100.25, 40.5, dayOf("2021-02-01"), 25]]);
});

test("files of other formats are named as such", async () => {
  const cases = {
    d0cf11e0a1b1: /old or encrypted Excel/,
    "7b2261223a317d": /JSON/,
    "0102000304": /not a text table/,
    "1f8b0800": /cut short/,
  };
  for (const [hex, message] of Object.entries(cases))
    await assert.rejects(read(Buffer.from(hex, "hex")), inputError(message));
});

test("files are read as their publishers hand them out", { ...needingData, ...needingNcgen }, async () => {
  const download = (name, options) => readAsFit(dataFile(`downloads/${name}`), options);
  const lines = (name) =>
    readFileSync(dataFile(`downloads/${name}`), "utf8")
      .trim()
      .split(/\r?\n/);
  const epa = await download("epa-daily-no2-california-2021.csv", { value: "Daily Max 1-hour NO2 Concentration" });
  assert.deepEqual(
    [epa.rows.length, epa.rows[1]],
    [lines("epa-daily-no2-california-2021.csv").length - 1, [-121.784217, 37.687526, dayOf("2021-01-02"), 16.7]],
  );

  const stations = ["USW00025333", "CA006105978", "ITE00100554", "EZE00100082"].map((id, k) => ({
    id,
    lon: k,
    lat: 50,
  }));
  assert.deepEqual((await download("cdo-sitka-2018.csv", { value: "TMAX", stations })).rows[0], [
    0,
    50,
    dayOf("2018-01-01"),
    48,
  ]);
  assert.deepEqual((await download("CA006105978.dly", { value: "TAVG", stations })).rows[1], [
    1,
    50,
    dayOf("1977-07-02"),
    14.2,
  ]);
  const year = await download("ghcn-by_year-1800.csv", { value: "TMAX", stations });
  assert.deepEqual(
    [year.rows.length + (year.dropped.failedQuality ?? 0), year.rows[0]],
    [730, [2, 50, dayOf("1800-01-01"), -7.5]],
  );

  for (const [name, first] of [
    ["bcsd_obs_1999.nc", "1999-01-31"],
    ["tas_Amon_CanESM2_2007-nc4.nc", "2006-12-16T12:00Z"],
  ]) {
    const dump = execFileSync("ncdump", ["-v", "tas", dataFile(`downloads/${name}`)], {
      encoding: "utf8",
      maxBuffer: 1e8,
    });
    const values = dump.split(" tas =").at(-1).split(/[,;]/).map(parseFloat).filter(Number.isFinite);
    const { rows } = await download(name, { value: "tas" });
    assertClose(
      rows.map((row) => row[3]),
      values,
      1e-6,
    );
    assert.equal(rows[0][2], dayOf(first));
  }
});
