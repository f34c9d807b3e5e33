import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { readMesh, writeMesh } from "whittle-gmrf/mesh";
import { readMatrixMarket } from "whittle-gmrf/sparse";
import { icosphere } from "#dist/bench/meshes.js";
import { parseDate, parseNumber } from "#dist/src/io/cells.js";
import { writeAtomically } from "#dist/src/io/files.js";
import { readTable } from "#dist/src/io/tables/read-table.js";
import { range } from "../support/dense.js";
import { dataFile, inputError, needingData, scratch, scratchFile, test } from "../support/harness.js";

const REQUEST = { coordinates: ["x"], time: "t", value: "v", covariates: [{ name: "c", form: "covariate" }] };
const read = (text, extra) => readTable(scratchFile("in.csv", text), "data", () => ({ ...REQUEST, ...extra }));
const listed = (column) => Array.from(column.values);

test("numbers and dates are read strictly", () => {
  assert.deepEqual(["1.5", " -2e3 ", "+.5", "0", "007", "0.0e0"].map(parseNumber), [1.5, -2000, 0.5, 0, 7, 0]);
  for (const text of ["", " ", "0x10", "0b0", "Infinity", "1e999", "1,5", "1.2.3", "12kg"])
    assert.ok(Number.isNaN(parseNumber(text)), text);
  const dates = [
    "1970-01-02",
    "1970-02",
    "1970-01-01T06:00",
    "1970-01-01 12:00:00+06:00",
    "1969-12-31T18:00:00.0-0600",
  ];
  assert.deepEqual(dates.map(parseDate), [1, 31, 0.25, 0.25, 0]);
  for (const text of ["2021-02-29", "2021-13-01", "2021-01-00", "03/04/2021", "2021-01-01T25:00"])
    assert.ok(Number.isNaN(parseDate(text)), text);
});

test("a table is read through quotes, a mark, CRLF and blank rows, with its rows' numbers", async () => {
  const table = await read(
    '\uFEFF"x",t,v,c\r\n1,1970-01-02,"2.5","a, ""b"""\r\n\r\n,,,\r\n2,1970-01-03,,z\r\n3,1970-01-03,NA,\r\n',
  );
  assert.deepEqual(Array.from(table.rowNumber), [2, 5, 6]);
  assert.deepEqual([table.time.kind, listed(table.time), listed(table.value)], ["date", [1, 2, 2], [2.5, NaN, NaN]]);
  assert.deepEqual(
    [table.covariates[0].levels, listed(table.covariates[0])],
    [
      ['a, "b"', "z"],
      [0, 1, NaN],
    ],
  );
});

test("a file of many chunks loses nothing at their seams", async () => {
  const rows = range(60_000).map((i) => `${i},${i % 7},"${i / 8}","é€\n${i % 3}"`);
  const table = await read(`x,t,v,c\r\n${rows.join("\r\n")}`);
  assert.deepEqual(
    listed(table.value),
    range(60_000).map((i) => i / 8),
  );
  assert.deepEqual(table.covariates[0].levels, ["é€\n0", "é€\n1", "é€\n2"]);
});

test("--where matches text, and numbers by value", async () => {
  const text = "x,t,v,c,id\n1,0,1,1,007\n2,0,2,1,7\n3,0,3,1,7.0\n4,0,junk,1,8\n";
  assert.deepEqual(listed((await read(text, { where: [["id", ["7"]]] })).value), [2, 3]);
  assert.deepEqual(listed((await read(text, { where: [["id", ["007"]]] })).value), [1]);
});

test("what is wrong in a table is named by file, row and column", async () => {
  const cases = [
    ["x,t,v,c\n1,0,1,1\n1,0,abc,1", /in\.csv, row 3, column v: "abc" is not a number/],
    ["x,t,v,c\n1,0,1,1\n1,0,1,1O\n1,0,1,2", /row 3, column c: "1O" is not a number/],
    ['x,t,v,c\n1,0,1,"1,5"\n1,0,1,"2,5"', /row 2, column c: .*with a point/],
    ["x,t,v,c\n1,03/04/2021,1,1", /row 2, column t: .* ISO date/],
    ["x,t,v,c\n1,2021-03-04,1,1\n1,5,1,1", /row 3, column t: "5" is a number, but/],
    ["x,t,v,c\n1,0,1\n1,0,1,1", /row 2, column c: the row has 3 cells/],
    ["x,t,v,c\n1,0,1,5,1", /row 2: the row has 5 cells/],
    ['x,t,v,c\n1,0,1,1\n1,0,"1,1\n1,0,1,1', /row 3: a quotation mark/],
    ["x,t,value,c\n", /no column v\. Its columns are: x, t, value, c/],
    ["x,t,v,v,c\n", /two columns named v/],
    ["x;t;v;c\n", /separated by ";"/],
    [Buffer.from("x,t,v,c\n", "utf16le"), /not plain UTF-8/],
    ["", /is empty/],
  ];
  for (const [text, message] of cases) await assert.rejects(read(text), inputError(message));
  await assert.rejects(
    readTable(join(scratch(), "none.csv"), "data", () => REQUEST),
    inputError(/no such file/),
  );
  await assert.rejects(
    readTable(scratch(), "data", () => REQUEST),
    inputError(/is a folder/),
  );
  await assert.rejects(
    readTable({ x: [1], t: [1, 2] }, "data", () => REQUEST),
    inputError(/column t has 2 values/),
  );
  await assert.rejects(
    readTable([{ x: 1, t: 1, v: Infinity, c: 1 }], "data", () => REQUEST),
    inputError(/index 0, column v/),
  );
});

test("OBJ meshes keep their order and digits, and take polygons and relative indices", async () => {
  const path = join(scratch(), "sphere.obj");
  await writeMesh(path, icosphere(1));
  assert.deepEqual(await readMesh(path), icosphere(1));
  const square = "# a square\r\nv 0 0 0\r\nv 1 0 0\r\nv 1 1 0\r\nv 0 1 0 # last\r\nvn 0 0 1\r\nf 1//1 2//1 -2//1 -1//1";
  assert.deepEqual((await readMesh(scratchFile("m.obj", square))).triangles, Int32Array.of(0, 1, 2, 0, 2, 3));
  const three = "v 0 0 0\nv 1 0 0\nv 0 1 0\n";
  const cases = [
    [`${three}f 1 2 4`, /triangle 1 names vertex 4/],
    [`${three}f 0 1 2`, /line 4: a face/],
    [`${three}f 1 2 2`, /triangle 1 has no area/],
    [`${three}v 5 5 5\nf 1 2 3`, /vertex 4 belongs to no triangle/],
    ["v 0 0\n", /line 1: a vertex/],
    ["ply\n", /no statement of an OBJ mesh/],
    [three, /no triangles/],
  ];
  for (const [text, message] of cases) await assert.rejects(readMesh(scratchFile("m.obj", text)), inputError(message));
});

test("a published OBJ surface is read", needingData, async () => {
  const { vertices, triangles } = await readMesh(dataFile("meshes/spot.obj"));
  assert.deepEqual([vertices.length / 3, triangles.length / 3], [2930, 5856]);
});

test("Matrix Market files give one lower triangle however they store it, or say what is wrong", async () => {
  const load = (kind, body) =>
    readMatrixMarket(scratchFile("q.mtx", `%%MatrixMarket matrix coordinate ${kind}\n% note\n${body}\n`));
  const wanted = {
    size: 2,
    columnStart: Int32Array.of(0, 2, 3),
    row: Int32Array.of(0, 1, 1),
    value: Float64Array.of(4, -1, 3),
  };
  assert.deepEqual(await load("real symmetric", "2 2 3\n2 2 3\n2 1 -1\n1 1 4e0"), wanted);
  assert.deepEqual(await load("integer symmetric", "2 2 3\n1 1 4\n1 2 -1\n2 2 3"), wanted);
  assert.deepEqual(await load("real general", "2 2 4\n1 1 4\n1 2 -1\n2 1 -1\n2 2 3"), wanted);
  const cases = [
    ["real general", "2 2 3\n1 1 4\n2 1 -1\n2 2 3", /not symmetric: entry \(2, 1\) is -1, but entry \(1, 2\) is 0/],
    ["real symmetric", "2 2 4\n1 1 4\n1 2 -1\n2 1 -1\n2 2 3", /line 6: a symmetric file holds one triangle/],
    ["real symmetric", "2 2 3\n1 1 4\n2 2 3", /announces 3 entries and holds 2/],
    ["real symmetric", "2 2 2\n1 1 4\n3 3 3", /line 5: entry \(3, 3\) lies outside/],
    ["real symmetric", "2 2 2\n1 1 nan\n2 2 3", /line 4: expected a row/],
    ["real general", "2 3 6", /not square/],
    ["real symmetric", "2000000000 2000000000 1\n1 1 1", /cannot fill a diagonal/],
    ["pattern symmetric", "1 1 1\n1 1", /only "coordinate real"/],
  ];
  for (const [kind, body, message] of cases) await assert.rejects(load(kind, body), inputError(message));
});

test("a failed write leaves every earlier file whole, and nothing else behind", async () => {
  const folder = scratch({ a: "old a", b: "old b" });
  const failing = (append) => {
    append("half");
    throw new Error("disk full");
  };
  await assert.rejects(
    writeAtomically([join(folder, "a"), (append) => append("new")], [join(folder, "b"), failing]),
    /disk full/,
  );
  assert.deepEqual(
    readdirSync(folder).map((name) => readFileSync(join(folder, name), "utf8")),
    ["old a", "old b"],
  );
});
