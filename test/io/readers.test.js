import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { parseNumber } from "#dist/src/io/cells.js";
import { writeAtomically } from "#dist/src/io/files.js";
import { range } from "../support/dense.js";
import { inputError, scratch, test } from "../support/harness.js";
import { readColumns, readFrom } from "../support/tables.js";

const REQUEST = { coordinates: ["x"], time: "t", value: "v", covariates: [{ name: "c", form: "covariate" }] };
const read = (text, extra) => readColumns(text, { ...REQUEST, ...extra });
const listed = (column) => Array.from(column.values);

test("plain numbers are read strictly", () => {
  assert.deepEqual(["1.5", " -2e3 ", "+.5", "0", "007", "0.0e0"].map(parseNumber), [1.5, -2000, 0.5, 0, 7, 0]);
  for (const text of ["", " ", "0x10", "0b0", "Infinity", "1e999", "1,5", "1.2.3", "12kg"])
    assert.ok(Number.isNaN(parseNumber(text)), text);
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
    ["x,t,v,c\n1,2021-03-04,1,1\n1,5,1,1", /row 3, column t: "5" is a number, but/],
    ["x,t,v,c\n1,0,1\n1,0,1,1", /row 2, column c: the row has 3 cells/],
    ["x,t,v,c\n1,0,1,5,1", /row 2: the row has 5 cells/],
    ['x,t,v,c\n1,0,1,1\n1,0,"1,1\n1,0,1,1', /row 3: a quotation mark/],
    ["x,t,value,c\n", /no column v\. Its columns are: x, t, value, c/],
    ["x,t,v,v,c\n", /two columns named v/],
    ["", /is empty/],
  ];
  for (const [text, message] of cases) await assert.rejects(read(text), inputError(message));
  await assert.rejects(readFrom(join(scratch(), "none.csv"), REQUEST), inputError(/no such file/));
  await assert.rejects(readFrom(scratch(), REQUEST), inputError(/is a folder/));
  await assert.rejects(readFrom({ x: [1], t: [1, 2] }, REQUEST), inputError(/column t has 2 values/));
  await assert.rejects(readFrom([{ x: 1, t: 1, v: Infinity, c: 1 }], REQUEST), inputError(/index 0, column v/));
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
