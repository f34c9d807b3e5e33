import assert from "node:assert/strict";
import Papa from "papaparse";
import { scanCsv } from "#dist/src/io/formats/csv-scanner.js";
import { CsvWriter } from "#dist/src/io/sheets/csv-writer.js";
import { readTable } from "#dist/src/io/tables/read-table.js";
import { randomSource, range } from "../support/dense.js";
import { inputError, scratchFile, test } from "../support/harness.js";

/** The header and the rows, and what a writer makes of them. */
async function scan(text, pieceBytes) {
  const [table, written] = [[], []];
  const writer = new CsvWriter((bytes) => written.push(Buffer.from(bytes)));
  const start = (header) => {
    table.push(header);
    writer.header(header);
    return (rows) => {
      for (const row of range(rows.count)) table.push(header.map((_, column) => rows.cell(row, column)));
      writer.batch(0, rows.count, (row) => writer.copy(rows, row));
    };
  };
  await scanCsv(scratchFile("in.csv", text), start, { pieceBytes });
  return { table, copy: Buffer.concat(written).toString() };
}

const LETTERS = [...'aab01.-é€ \t#+,,""\n\r'];
const word = (random, longest) =>
  range(random.below(longest)).reduce((text) => text + LETTERS[random.below(LETTERS.length)], "");

test("any table comes back from its text, whatever the line ends and the size of the pieces", async () => {
  const random = randomSource(1);
  for (const round of range(300)) {
    const header = range(2 + random.below(4)).map((k) => `c${k}`);
    const rows = range(random.below(12)).map(() => header.map(() => word(random, round % 10 ? 6 : 90)));
    const newline = ["\n", "\r\n", "\r"][round % 3];
    const body = Papa.unparse([header, ...rows], { newline, quotes: round % 4 === 0 });
    const text = `${round % 5 ? "" : "\uFEFF"}${body}${round % 2 ? newline : ""}`;
    const expected = [header, ...rows.filter((row) => row.some((cell) => cell.trim() !== ""))];
    const { table, copy } = await scan(text, 4 + random.below(60));
    assert.deepEqual(table, expected, JSON.stringify(text));
    assert.deepEqual(Papa.parse(copy.slice(0, -1), { delimiter: ",", newline: "\n" }).data, expected);
  }
});

test("arbitrary text is refused, or read as another parser reads it", async () => {
  const random = randomSource(2);
  let accepted = 0;
  for (const round of range(1500)) {
    const text = `a,b\n${word(random, 7)},${word(random, 7)}\n`.replaceAll("\r", "");
    const outcome = await scan(text, round % 2 ? 5 : 100).catch((error) => assert.equal(error.name, "InputError"));
    const { data, errors } = Papa.parse(text, { delimiter: ",", newline: "\n", skipEmptyLines: "greedy" });
    assert.equal(outcome !== undefined, errors.length === 0 && data.every((row) => row.length === 2), text);
    if (outcome) assert.deepEqual(outcome.table, data, JSON.stringify(text));
    accepted += Number(outcome !== undefined);
  }
  assert.ok(accepted > 300 && accepted < 1200, `${accepted} accepted`);
});

test("rows keep their numbers where a piece ends between a return and its line feed", async () => {
  for (const pieceBytes of range(12).map((k) => k + 4))
    await assert.rejects(scan("a,b\r\n1,2\r\n\r\n3,4\n5,6\r7\r\n", pieceBytes), inputError(/row 6, column b/));
});

test("a row or a quotation that never ends is refused", async () => {
  await assert.rejects(scan(`a,b\n1,${"2".repeat(4e7)}`), inputError(/row 2: the row does not end/));
  await assert.rejects(scan(`a,b\n1,"${"2,3\n".repeat(1e7)}`), inputError(/row 2: a quotation mark/));
});

test("plain and unusual numbers mix in a long column, and the earliest fault is the one named", async () => {
  const spell = (i) => [`${i / 8}`, ` ${i / 8}`, `"${i / 8}"`, `+${i / 8}`][i % 5000 < 4 ? i % 4 : 0];
  const lines = range(60_000).map((i) => `${spell(i)},${i},${i === 40_000 ? "NA" : -i}`);
  const request = () => ({ coordinates: ["x"], time: "t", value: "v", covariates: [{ name: "x", form: "covariate" }] });
  const read = () => readTable(scratchFile("in.csv", `x,t,v\n${lines.join("\n")}`), "data", request);
  const { coordinates, time, value, covariates } = await read();
  const column = (entry) => Float64Array.from(range(60_000), entry);
  assert.deepEqual(
    [coordinates[0], covariates[0], time, value].map(({ values }) => values),
    [column((i) => i / 8), column((i) => i / 8), column((i) => i), column((i) => (i === 40_000 ? NaN : 0 - i))],
  );
  lines.splice(50_000, 2, "1,1,oops", "oops,1,1");
  await assert.rejects(read(), inputError(/row 50002, column v/));
});
