import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { tableToIPC } from "apache-arrow";
import { readMesh } from "whittle-gmrf/mesh";
import { readMatrixMarket } from "whittle-gmrf/sparse";
import { readBoundary } from "#dist/src/io/earth/boundary-file.js";
import { randomSource, range } from "../support/dense.js";
import { inputError, needingProgram, scratchFile, test } from "../support/harness.js";
import { arrowTable, netcdfBytes, PACKED_GRID, parquetBytes, SQUARES, xlsxBytes } from "../support/samples.js";
import { asText, readAsFit, READINGS } from "../support/tables.js";

const ROUNDS = Number(process.env.WHITTLE_FUZZ_ROUNDS ?? 120);
const SPLINTERS = [
  ...'",;\t #\n\r-./:e\\\0',
  "99999999999",
  "-1",
  "1e999",
  "nan",
  "\xff\xff\xff\x7f",
  "\xff\xff\xff\xff",
  "null",
  "[]",
];

function mutate(sample, random) {
  let bytes = Buffer.from(sample);
  for (let left = 1 + random.below(3); left > 0; left--) {
    const at = random.below(bytes.length + 1);
    const splinter = Buffer.from(SPLINTERS[random.below(SPLINTERS.length)], "latin1");
    const [inserted, removed] = [
      [splinter, 0],
      [splinter, splinter.length],
      [Buffer.of(random.below(256)), 1],
      [Buffer.alloc(0), random.below(30)],
      [bytes.subarray(random.below(at + 1), at), 0],
      [Buffer.alloc(0), random() < 0.3 ? Infinity : 1],
    ][random.below(6)];
    bytes = Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + removed)]);
  }
  return bytes;
}

/** A damaged file is read, or refused as bad input. */
async function fuzz(samples, read) {
  const [random, path] = [randomSource(7), scratchFile("fuzzed", "")];
  let refused = 0;
  for (const sample of samples) {
    for (const round of range(ROUNDS)) {
      const bytes = mutate(sample, random);
      writeFileSync(path, bytes);
      await read(path).catch((error) => {
        assert.equal(
          error.name,
          "InputError",
          `round ${round}, ${JSON.stringify(bytes.toString("latin1", 0, 600))}: ${error.stack}`,
        );
        refused++;
      });
    }
  }
  assert.ok(refused > 0 && refused < ROUNDS * samples.length, `${refused} refused`);
}

const rows = READINGS.slice(-5);

test("damaged text tables are read or refused", () => {
  const european = ({ date, ozone, ...row }) => ({
    ...row,
    date: `${date.slice(8)}/06/87 6:30 PM`,
    ozone: `"${ozone.toLocaleString("de")}"`,
  });
  const samples = [
    `# note\nTitle\n${asText({ rows })}`,
    asText({ rows, delimiter: ";", change: european }),
    asText({ rows, delimiter: "    " }),
    Buffer.from(`\ufeff${asText({ rows })}`, "utf16le"),
    gzipSync(asText({ rows })),
  ];
  return fuzz(samples, (path) => readAsFit(path, { covariates: "town" }));
});

test("damaged GHCN files and wide tables are read or refused", () => {
  const stations = ["USW00000001", "B"].map((id) => ({ id, lon: 1, lat: 2 }));
  const samples = [
    `USW00000001202101TMAX${"  123  W".repeat(31)}\n`,
    "USW00000001,20210201,TMAX,25,,,W,\n".repeat(3),
    "date,USW00000001,B\n2021-01-01,1,2\n",
  ];
  return fuzz(samples, (path) => readAsFit(path, { value: "TMAX", stations }));
});

test("damaged binary tables are read or refused", needingProgram("ncgen"), async () => {
  const samples = [
    await xlsxBytes(),
    parquetBytes(),
    ...["file", "stream"].map((kind) => tableToIPC(arrowTable(), kind)),
    netcdfBytes(PACKED_GRID, "classic"),
  ];
  await fuzz(samples, (path) => readAsFit(path));
});

test("damaged meshes, matrices and boundaries are read or refused", async () => {
  await fuzz(Object.values(SQUARES), readMesh);
  const banner = "%%MatrixMarket matrix";
  await fuzz(
    [
      `${banner} coordinate real general\n2 2 4\n1 1 4\n1 2 -1\n2 1 -1\n2 2 3`,
      `${banner} array real symmetric\n2 2\n4\n1\n3`,
    ],
    readMatrixMarket,
  );
  await fuzz(
    ['{"type":"Feature","geometry":{"type":"MultiPolygon","coordinates":[[[[0,0],[1,0],[1,1],[0,0]]]]}}'],
    readBoundary,
  );
});

test("absurd sizes are refused before they are allocated", needingProgram("ncgen"), async () => {
  const before = process.memoryUsage.rss();
  const file = (content) => scratchFile("absurd", content);
  const bomb = (head, unit) =>
    Buffer.concat([gzipSync(head), ...Array(4000).fill(gzipSync(unit.repeat(2 ** 20 / unit.length)))]);
  const table = "x,y,ozone\n1,2,3\n".repeat(9);
  await assert.rejects(readAsFit(file(bomb(table, " ".repeat(1023) + "\n"))), inputError(/unpacks to over 300 times/));
  await assert.rejects(readAsFit(file(bomb("PAR1\x15", "\0"))), inputError(/unpacks to over 300 times/));
  await assert.rejects(readAsFit(file(bomb(table, "7"))), inputError(/row does not end/));
  await assert.rejects(readAsFit(file(`ozone${",x".repeat(3e5)}\n`)), inputError(/columns, and the limit is 200,000/));

  const huge =
    "dimensions: time = 100000; lat = 1000; lon = 1000; variables: float lat(lat); float lon(lon); float ozone(time, lat, lon); ozone:_ChunkSizes = 1, 100, 100;";
  await assert.rejects(readAsFit(file(netcdfBytes(huge, "netCDF-4"))), inputError(/claims 100,000,000,000 values/));
  const records = netcdfBytes(PACKED_GRID, "classic").fill(0x7f, 4, 8);
  await assert.rejects(readAsFit(file(records)), inputError(/cut short or damaged/));
  const workbook = Buffer.from(await xlsxBytes());
  for (let at = 0; (at = workbook.indexOf("PK\x01\x02", at + 1)) > 0;) workbook.writeUInt32LE(4e9, at + 24);
  await assert.rejects(readAsFit(file(workbook)), inputError(/unpacks to over/));

  const meshes = [
    SQUARES.ply.replace("vertex 5", "vertex 4000000000"),
    "OFF\n4000000000 1 0\n",
    SQUARES["Gmsh 2.2"].replace("\n5\n", "\n1e12\n"),
    SQUARES["Gmsh 4.1"].replace("1 1 5\n", "1 1 9e9\n"),
  ];
  for (const text of meshes) await assert.rejects(readMesh(file(text)), inputError(/claims/));
  assert.ok(process.memoryUsage.rss() - before < 4e8);
});
