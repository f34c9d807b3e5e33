import assert from "node:assert/strict";
import Papa from "papaparse";
import { noRemarks } from "#dist/src/inference/remarks.js";
import { scanCsv } from "#dist/src/io/formats/csv-scanner.js";
import { CsvWriter } from "#dist/src/io/sheets/csv-writer.js";
import { randomSource, range } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";
import { readColumns } from "../support/tables.js";

/** The rows below a header. */
async function scan(header, text, pieceBytes = 1 << 19, delimiter = ",") {
  const [table, bytes] = [[], Buffer.from(text)];
  const pieces = range(Math.ceil(bytes.length / pieceBytes)).map((k) =>
    bytes.subarray(k * pieceBytes, (k + 1) * pieceBytes),
  );
  for await (const rows of scanCsv(
    pieces,
    { name: "in.csv", header, delimiter, comments: false, rowsBefore: 1 },
    noRemarks(),
  ))
    for (const row of range(rows.count)) table.push(header.map((_, column) => rows.cell(row, column)));
  return table;
}

const LETTERS = [...'a0001.-€ \t#+,,;|""\n\r'];
const word = (random, longest) =>
  range(random.below(longest)).reduce((text) => text + LETTERS[random.below(LETTERS.length)], "");

/** Here the scanner departs from other parsers: a word alone in a row may be a note, and this pair of marks dittos. */
const isProse = (row) => row.some((cell) => /aa|^[,;\t|\r\n][^]*[,;\t|]$/.test(cell));

test("any table comes back from its text, whatever the delimiter, the line ends and the size of the pieces", async () => {
  const random = randomSource(1);
  for (const round of range(400)) {
    const header = range(2 + random.below(4)).map((k) => `c${k}`);
    const rows = range(random.below(12))
      .map(() => header.map(() => word(random, round % 10 ? 6 : 90)))
      .filter((row) => !isProse(row));
    const [newline, delimiter] = [["\n", "\r\n", "\r"][round % 3], ",;\t|,"[round % 5]];
    const text = Papa.unparse(rows, { newline, delimiter, quotes: round % 4 === 0 }) + (round % 2 ? newline : "");
    const expected = rows.filter((row) => row.some((cell) => cell.trim() !== ""));
    assert.deepEqual(await scan(header, text, 4 + random.below(60), delimiter), expected, JSON.stringify(text));
  }
});

test("arbitrary text is refused, or read as another parser reads it", async () => {
  const random = randomSource(2);
  let accepted = 0;
  for (const round of range(1500)) {
    const text = `${word(random, 7)},${word(random, 7)}\n`.replaceAll("\r", "");
    const { data, errors } = Papa.parse(text, { delimiter: ",", newline: "\n", skipEmptyLines: "greedy" });
    // It also allows spaces before a quotation mark.
    if (/ "/.test(text) || data.some(isProse)) continue;
    const outcome = await scan(["p", "q"], text, round % 2 ? 5 : 100).catch((error) =>
      assert.equal(error.name, "InputError"),
    );
    assert.equal(outcome !== undefined, errors.length === 0 && data.every((row) => row.length === 2), text);
    if (outcome) assert.deepEqual(outcome, data, JSON.stringify(text));
    accepted += Number(outcome !== undefined);
  }
  assert.ok(accepted > 300 && accepted < 1200, `${accepted} accepted`);
});

test("what is written comes back, and a formula comes back as text", async () => {
  const random = randomSource(3);
  const formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "-cmd|x", " =1", "\t=1", "-1/2", "-1-2"];
  const harmless = ["-1.5", "+2", "-", "-1e-3", "a=b", "", "é", "a;=1", ...range(200).map(() => `a${word(random, 8)}`)];
  const text = Papa.unparse(
    [...formulas, ...harmless].map((cell) => ["1", cell]),
    { newline: "\n" },
  );
  const written = [];
  const writer = new CsvWriter((bytes) => written.push(Buffer.from(bytes)));
  // A piece for each byte gives rows without quotation marks a piece of their own, and so the quick way.
  const pieces = Array.from(Buffer.from(text), (byte) => Buffer.of(byte));
  const layout = { name: "in.csv", header: ["p", "q"], delimiter: ",", comments: false, rowsBefore: 1 };
  for await (const rows of scanCsv(pieces, layout, noRemarks()))
    writer.batch(
      0,
      rows.count,
      (row) => writer.copy(rows, row) || [0, 1].forEach((k) => writer.text(rows.cell(row, k))),
    );
  const { data } = Papa.parse(Buffer.concat(written).toString().slice(0, -1), { delimiter: ",", newline: "\n" });
  assert.deepEqual(
    data.map((row) => row[1]),
    [...formulas.map((cell) => `'${cell}`), ...harmless],
  );
});

test("rows keep their numbers where a piece ends between a return and its line feed", async () => {
  for (const pieceBytes of range(12).map((k) => k + 4))
    await assert.rejects(scan(["a", "b"], "1,2\r\n\r\n3,4\n5,6\r7\r\n", pieceBytes), inputError(/row 6, column b/));
});

test("a row or a quotation that never ends is refused", async () => {
  await assert.rejects(scan(["a", "b"], `1,${"2".repeat(4e7)}`), inputError(/row 2: the row does not end/));
  await assert.rejects(scan(["a", "b"], `1,"${"2,3\n".repeat(1e7)}`), inputError(/row 2: a quotation mark/));
});

test("plain and unusual numbers mix in a long column, and the earliest fault is the one named", async () => {
  const spell = (i) => [`${i / 8}`, ` ${i / 8}`, `"${i / 8}"`, `+${i / 8}`][i % 5000 < 4 ? i % 4 : 0];
  const lines = range(60_000).map((i) => `${spell(i)},${i},${i === 40_000 ? "NA" : -i}`);
  const request = { coordinates: ["x"], time: "t", value: "v", covariates: [{ name: "x", form: "covariate" }] };
  const read = () => readColumns(`x,t,v\n${lines.join("\n")}`, request);
  const { coordinates, time, value, covariates } = await read();
  const column = (entry) => Float64Array.from(range(60_000), entry);
  assert.deepEqual(
    [coordinates[0], covariates[0], time, value].map(({ values }) => values),
    [column((i) => i / 8), column((i) => i / 8), column((i) => i), column((i) => (i === 40_000 ? NaN : 0 - i))],
  );
  lines.splice(50_000, 2, "1,1,oops", "oops,1,1");
  await assert.rejects(read(), inputError(/row 50002, column v/));
});
