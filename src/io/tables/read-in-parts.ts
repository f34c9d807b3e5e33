import { decide, scatter } from "../../../runtime/collectives.js";
import type { Communicator } from "../../../runtime/communicator.js";
import { InputError } from "../../errors.js";
import { mergeRemarks } from "../../inference/remarks.js";
import { LINE_FEED } from "../formats/csv-rows.js";
import { firstBytes, sizeOf, storedBytes, type ByteRange, type InputFile } from "../input-file.js";
import { MOST_LEVELS, type ColumnHead } from "./column-builder.js";
import { readBlocks, sourcesOf, type Gathering, type Reading, type TableFacts } from "./read-table.js";
import type { Source } from "./source.js";
import { spelledAlike } from "./spelling.js";
import type { ColumnRequest, RawBlock, TableHead } from "./table-builder.js";

/** A smaller part is not worth a worker's time. */
const LEAST_BYTES = 1 << 20;

/** Where parts of about equal size start, each after a line feed, and where the last ends. */
async function cutsOf(file: InputFile, { from, to }: ByteRange, ranks: number): Promise<number[]> {
  const parts = Math.min(ranks, Math.floor((to - from) / LEAST_BYTES));
  const cuts = [from];
  for (let k = 1; k < parts; k++) {
    const near = from + Math.floor((k * (to - from)) / parts);
    const lineFeed = (await firstBytes(storedBytes(file, { from: near, to }), 1 << 16)).indexOf(LINE_FEED);
    if (lineFeed >= 0) cuts.push(near + lineFeed + 1);
  }
  return [...cuts, to];
}

/** What a column is in all the parts together; nothing where only the whole column can tell. */
function commonHead(heads: readonly ColumnHead[]): ColumnHead | undefined {
  const levels = [...new Set(heads.flatMap((head) => head.levels))];
  return heads.every(({ kind }) => kind === heads[0].kind) && levels.length <= MOST_LEVELS
    ? { ...heads[0], levels }
    : undefined;
}

/** Gives a part's rows their numbers in the file, and its categories their codes there. */
function renumber(blocks: readonly RawBlock[], own: TableHead, whole: TableHead, rowsBefore: number): void {
  const wholeColumns = whole.roles.flat();
  for (const { rowNumber } of blocks) for (let i = 0; i < rowNumber.length; i++) rowNumber[i] += rowsBefore;
  own.roles.flat().forEach(({ kind, levels, reading }, c) => {
    const codes = levels.map((level) => wholeColumns[c].levels.indexOf(level));
    for (const { readings } of kind === "category" ? blocks : []) {
      const values = readings[c][reading];
      for (let i = 0; i < values.length; i++) if (values[i] >= 0) values[i] = codes[values[i]];
    }
  });
}

interface Task extends Pick<Reading, "sought" | "decimal" | "dateFormat" | "missing"> {
  readonly file: InputFile;
  readonly request: ColumnRequest;
  readonly range: ByteRange;
}

async function tasksFor(file: InputFile, reading: Reading, ranks: number): Promise<{ tasks: Task[]; above: number }> {
  const none = { tasks: [], above: 0 };
  if (ranks < 2 || reading.stations || sizeOf(file) < 2 * LEAST_BYTES) return none;
  const { source, request } = await (await sourcesOf({ files: [file] }, reading))[0]();
  if (!source.divisible) return none;
  const cuts = await cutsOf(file, source.divisible.range, ranks);
  const { sought, decimal, dateFormat, missing } = reading;
  const task = (to: number, k: number) => ({
    file,
    request,
    sought,
    decimal,
    dateFormat,
    missing,
    range: { from: cuts[k], to },
  });
  return cuts.length > 2 ? { tasks: cuts.slice(1).map(task), above: source.divisible.rowsBefore } : none;
}

async function readPart({ file, request, range, ...reading }: Task, onBlock: Gathering["onBlock"]) {
  let rows = 0;
  const part: Gathering["part"] = ({ divisible }, remarks) =>
    (divisible as NonNullable<Source["divisible"]>).pieces(range, remarks, (count) => (rows = count));
  try {
    return { ...(await readBlocks({ files: [file] }, { ...reading, choose: () => request }, { onBlock, part })), rows };
  } catch (error) {
    if (error instanceof InputError) return "faulty" as const;
    throw error;
  }
}

/**
 * Every rank reads its own part of the file that rank 0 names, which all must be able to open. Returns nothing, on
 * every rank, if one reader has to take the whole file: where it is small or no plain text, or a part has a fault. That
 * includes a cut within a quoted cell, which leaves the part before it with an unclosed one.
 */
export async function readInParts(
  communicator: Communicator,
  job?: { readonly file: InputFile; readonly reading: Reading },
): Promise<(TableFacts & { blocks: RawBlock[] }) | undefined> {
  const plan = job && (await tasksFor(job.file, job.reading, communicator.size));
  const task = scatter(communicator, (rank) => plan?.tasks.at(rank) ?? null);
  const blocks: RawBlock[] = [];
  const own = task && (await readPart(task, (block) => blocks.push(block)));
  const agreed = decide(communicator, own, (all) => {
    const parts = all.filter((part) => part !== null && part !== "faulty");
    if (parts.length === 0 || all.includes("faulty")) return null;
    const roles = parts[0].head.roles.map((columns, r) =>
      columns.map((_, c) => commonHead(parts.map(({ head }) => head.roles[r][c]))),
    );
    const alike = parts.every((a) =>
      parts.every((b) => a.spellings.every((one, c) => spelledAlike(one, b.spellings[c]))),
    );
    if (!alike || roles.flat().includes(undefined)) return null;
    const { geographic, valueUnit } = parts[0];
    const facts: TableFacts = {
      head: { ...parts[0].head, roles: roles as unknown as TableHead["roles"] },
      geographic,
      valueUnit,
      siteNames: parts.flatMap((part) => part.siteNames),
      remarks: mergeRemarks(parts.map((part) => part.remarks)),
    };
    return { facts, rows: [plan?.above ?? 0, ...parts.map(({ rows }) => rows)] };
  });
  if (!agreed) return undefined;
  const rowsBefore = agreed.rows.slice(0, communicator.rank + 1).reduce((a, b) => a + b, 0);
  if (own && own !== "faulty") renumber(blocks, own.head, agreed.facts.head, rowsBefore);
  return { ...agreed.facts, blocks };
}
