import type { Table } from "../inference/table.js";
import { scanCsv, type CsvPart } from "./csv-scanner.js";
import { inBatches } from "./files.js";
import { memoryCells, type MemoryTable } from "./memory-cells.js";
import { namesInFile, tableBuilder, tableOf } from "./table-builder.js";
import type { Cells, ChooseColumns, RawBlock, TableBuilder, TableHead } from "./table-builder.js";

/** The path of a CSV file, an array of rows, an object of columns, or an Arrow table. */
export type TableSource = string | MemoryTable;

/** Blocks grow with the table, so that a small one has several too and a large one not too many. */
const blockLength = (rowsBefore: number) => Math.max(128, Math.min(1 << 17, rowsBefore >> 4));

export interface BlockReading {
  readonly choose: ChooseColumns;
  readonly signal?: AbortSignal;
  readonly onBlock: (block: RawBlock) => void;
  /** Whether all the rows are to be one block. */
  readonly whole?: boolean;
  /** Of a file. */
  readonly part?: CsvPart;
}

/** Reads typed columns, and keeps none of the rows. Messages call a source that is not a file `name`. */
export async function readBlocks(
  source: TableSource,
  name: string,
  { choose, signal, onBlock, whole, part }: BlockReading,
): Promise<{ head: TableHead; rows: number }> {
  let rows: number;
  let [rowsBefore, finish] = [0, (): TableHead | undefined => undefined];
  function feed(builder: TableBuilder): TableBuilder["push"] {
    finish = () => (onBlock(builder.drain()), builder.finish());
    return (cells, from, to) => {
      while (from < to) {
        const length = whole ? Infinity : blockLength(rowsBefore);
        // A block may run over by a few rows, or a --where that matches few would be fed one row at a time.
        const next = Math.min(to, from + Math.max(128, length - builder.waiting()));
        builder.push(cells, from, (from = next));
        if (builder.waiting() < length) continue;
        rowsBefore += builder.waiting();
        onBlock(builder.drain());
      }
    };
  }
  if (typeof source === "string") {
    const start = (header: readonly string[]) => {
      const push = feed(tableBuilder(header, choose(header, source), namesInFile(source)));
      return (cells: Cells) => push(cells, 0, cells.count);
    };
    rows = await scanCsv(source, start, { signal, part });
  } else {
    const cells = memoryCells(source, name);
    const { header } = cells;
    const push = feed(tableBuilder(header, choose(header, name), { source: name, rowLabel: `${name}, index` }));
    await inBatches((rows = cells.count), (from, to) => push(cells, from, to), signal);
  }
  return { head: finish() as TableHead, rows };
}

export async function readTable(
  source: TableSource,
  name: string,
  choose: ChooseColumns,
  signal?: AbortSignal,
): Promise<Table> {
  const blocks: RawBlock[] = [];
  const { head } = await readBlocks(source, name, {
    choose,
    signal,
    onBlock: (block) => blocks.push(block),
    whole: true,
  });
  return tableOf(head, blocks[0]);
}
