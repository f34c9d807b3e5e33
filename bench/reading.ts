import { createReadStream, rmSync } from "node:fs";
import { join } from "node:path";
import simpleParse from "csv-simple-parser";
import { inferSchema, initParser, type Parser } from "udsv";
import { BENCH_SITES } from "../src/api/bench-program.js";
import type { DryRun } from "../src/inference/summary.js";
import { readBlocks } from "../src/io/tables/read-table.js";
import { whittle } from "./command.js";
import { writeExample } from "./paper-example.js";
import { figure, printTable, race, waiting } from "./timing.js";

const KNOTS = 6173;
const ROWS = KNOTS * BENCH_SITES;

/** Streams a file through uDSV, which gives each row as text or with its numbers converted. */
export async function withUdsv(path: string, form: "stringArrs" | "typedArrs", visit: (row: unknown[]) => void) {
  let parser: Parser | undefined;
  for await (const text of createReadStream(path, "utf8") as AsyncIterable<string>) {
    parser ??= initParser(inferSchema(text));
    parser.chunk<unknown[]>(text, parser[form] as never, visit);
  }
  parser?.end();
}

async function withSimpleParser(path: string, count: (rows: number) => void): Promise<void> {
  let rest = "";
  count(-1);
  for await (const piece of createReadStream(path, "utf8") as AsyncIterable<string>) {
    const text = rest + piece;
    rest = text.slice(text.lastIndexOf("\n") + 1);
    count(simpleParse(text.slice(0, text.length - rest.length - 1)).length);
  }
}

/** Ten million rows on one thread, in turn with the fastest parsers that were found on npm. None keeps the rows. */
export async function benchReading(folder: string): Promise<void> {
  const { data, fit } = await writeExample(folder, KNOTS);
  const choose = () => ({ coordinates: ["lon", "lat"], time: "t", value: "value", covariates: [] });
  const counted = (read: (count: (rows: number) => void) => Promise<unknown>) => async () => {
    let seen = 0;
    const time = await waiting(() => read((rows) => (seen += rows)));
    if (seen !== ROWS) throw new Error(`${seen} of ${ROWS} rows were read.`);
    return time;
  };
  const times = await race(3, {
    "ours, to columns of numbers": counted((count) =>
      readBlocks(
        { files: [{ name: data, path: data }] },
        { choose, sought: { names: [] } },
        { onBlock: ({ rowNumber }) => count(rowNumber.length) },
      ),
    ),
    "uDSV, to numbers": counted((count) => withUdsv(data, "typedArrs", () => void count(1))),
    "uDSV, to text": counted((count) => withUdsv(data, "stringArrs", () => void count(1))),
    "csv-simple-parser, to text": counted((count) => withSimpleParser(data, count)),
  });
  const ours = times["ours, to columns of numbers"];
  printTable(
    `Reading ${figure(ROWS / 1e6)} million rows of longitude, latitude, time and value, on one thread`,
    ["parser", "seconds", "our rate over its rate"],
    Object.entries(times).map(([name, time]) => [name, figure(time), figure(time / ours)]),
  );

  // A dry run reads and keeps all the rows, and fits only the cheapest level.
  const peakOf = async (command: string[]) => {
    const bare = command.toSpliced(command.indexOf("--covariates"), 2);
    return (await whittle<DryRun>([...bare, "--dry-run", "--workers", "2", "--out", join(folder, "fit")])).peak;
  };
  const [few, all] = [await peakOf((await writeExample(folder, 100)).fit), await peakOf(fit)];
  rmSync(data);
  printTable(
    "The peak memory of a dry run of those rows on two workers, in bytes a row",
    ["of the whole process", "beyond a run of 162,000 rows"],
    [[figure(all / ROWS), figure((all - few) / (ROWS - 100 * BENCH_SITES))]],
  );
}
