import { closeSync, openSync, readSync, statSync } from "node:fs";
import { decide, scatter } from "../../runtime/collectives.js";
import type { Communicator } from "../../runtime/communicator.js";
import { InputError } from "../errors.js";
import { MOST_LEVELS, type ColumnHead } from "./column-builder.js";
import { LINE_FEED } from "./csv-rows.js";
import { headerOf, type CsvPart } from "./csv-scanner.js";
import { readBlocks } from "./read-table.js";
import type { ChooseColumns, ColumnRequest, RawBlock, TableHead } from "./table-builder.js";

/** A smaller part is not worth a worker's time. */
const LEAST_BYTES = 1 << 20;

/** Where parts of about equal size start, each after a line feed, and where the file ends. Nothing for a small file. */
function cutsOf(path: string, ranks: number): number[] | undefined {
  let descriptor: number | undefined;
  try {
    const status = statSync(path);
    const parts = Math.min(ranks, Math.floor(status.size / LEAST_BYTES));
    if (!status.isFile() || parts < 2) return undefined;
    descriptor = openSync(path, "r");
    const window = Buffer.alloc(1 << 16);
    const cuts = [0];
    for (let k = 1; k < parts; k++) {
      const from = Math.floor((k * status.size) / parts);
      const lineFeed = window.subarray(0, readSync(descriptor, window, 0, window.length, from)).indexOf(LINE_FEED);
      if (lineFeed >= 0) cuts.push(from + lineFeed + 1);
    }
    return cuts.length > 1 ? [...cuts, status.size] : undefined;
  } catch {
    return undefined; // the ordinary reader will say what is wrong
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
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

interface Task {
  readonly path: string;
  readonly request: ColumnRequest;
  readonly part: CsvPart;
}

/**
 * Every rank reads its own part of the file that rank 0 names, which all must be able to open. Returns nothing, on
 * every rank, if one reader has to take the whole file: where it is small or a pipe, or a part has a fault. That
 * includes a cut within a quoted cell, which leaves the part before it with an unclosed one.
 */
export async function readInParts(
  communicator: Communicator,
  file?: { readonly path: string; readonly choose: ChooseColumns },
): Promise<{ head: TableHead; blocks: RawBlock[] } | undefined> {
  const cuts = file && cutsOf(file.path, communicator.size);
  const header = file && cuts && (await headerOf(file.path));
  const request = file && header && file.choose(header, file.path);
  const task = scatter(communicator, (rank): Task | null => {
    if (!file || !cuts || !request || rank + 1 >= cuts.length) return null;
    const part = { from: cuts[rank], to: cuts[rank + 1], header: rank > 0 ? header : undefined };
    return { path: file.path, request, part };
  });

  const blocks: RawBlock[] = [];
  const onBlock = (block: RawBlock) => blocks.push(block);
  const own = task
    ? await readBlocks(task.path, "", { choose: () => task.request, onBlock, part: task.part }).catch((error) => {
        if (error instanceof InputError) return "faulty" as const;
        throw error;
      })
    : null;
  const agreed = decide(communicator, own, (all) => {
    const parts = all.filter((part) => part !== null && part !== "faulty");
    if (parts.length === 0 || all.includes("faulty")) return null;
    const roles = parts[0].head.roles.map((columns, r) =>
      columns.map((_, c) => commonHead(parts.map(({ head }) => head.roles[r][c]))),
    );
    if (roles.flat().includes(undefined)) return null;
    return { head: { ...parts[0].head, roles } as unknown as TableHead, rows: parts.map(({ rows }) => rows) };
  });
  if (!agreed) return undefined;
  const rowsBefore = agreed.rows.slice(0, communicator.rank).reduce((a, b) => a + b, 0);
  if (own && own !== "faulty") renumber(blocks, own.head, agreed.head, rowsBefore);
  return { head: agreed.head, blocks };
}
