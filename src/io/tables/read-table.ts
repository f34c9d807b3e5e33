import { totalMemory } from "../../domains/memory.js";
import { InputError } from "../../errors.js";
import { noRemarks, type Remarks } from "../../inference/remarks.js";
import type { NamedSites } from "../../inference/site-names.js";
import type { Table } from "../../inference/table.js";
import type { InputFile, Spool } from "../input-file.js";
import type { MemoryTable, TableSource } from "./given.js";
import { withJoinedTime } from "./joined-time.js";
import { memorySource } from "./memory-source.js";
import { columnIndex } from "./names.js";
import { openFile, tableFile } from "./open-file.js";
import type { Cells, Sought, Source } from "./source.js";
import type { ColumnAt, Spelling, SpellingOptions } from "./spelling.js";
import { joinStations, StationList } from "./stations.js";
import { rolesOf, TableBuilder, tableOf, type ColumnRequest, type RawBlock, type TableHead } from "./table-builder.js";
import { lengthened } from "./wide-table.js";

/** A table that can be read more than once. */
export type TableInput =
  { readonly files: readonly InputFile[] } | { readonly name: string; readonly table: MemoryTable };

export const isPaths = (source: TableSource): source is string | readonly string[] =>
  typeof source === "string" || (Array.isArray(source) && typeof source[0] === "string");

/** Messages call a source that is not a file `name`. */
export async function inputOf(source: TableSource, name: string, spool: Spool): Promise<TableInput> {
  if (!isPaths(source)) return { name, table: source };
  const paths = [source].flat();
  const seen = new Set<string>();
  const twice = paths.find((path) => typeof path !== "string" || seen.size === seen.add(path).size);
  if (twice !== undefined) throw new InputError(`${name} must list different files, and has ${twice} twice.`);
  const files: InputFile[] = [];
  for (const path of paths) files.push(await tableFile(path, spool));
  return { files };
}

export interface Reading extends SpellingOptions {
  readonly sought: Sought;
  /** Picks the columns of a source once its header is known. */
  readonly choose: (source: Source) => ColumnRequest;
  readonly stations?: TableInput;
  /** The column that joins the stations, or that of the readings and that of the list with = between them. */
  readonly id?: string;
  readonly signal?: AbortSignal;
}

export interface OpenSource {
  readonly source: Source;
  readonly request: ColumnRequest;
}

const openers = (input: TableInput, sought: Sought): (() => Promise<Source>)[] =>
  "files" in input
    ? input.files.map((file) => () => openFile(file, sought))
    : [async () => memorySource(input.table, input.name)];

/** For each file, what opens it with its stations joined and its columns chosen. */
export async function sourcesOf(input: TableInput, reading: Reading): Promise<(() => Promise<OpenSource>)[]> {
  const { sought, choose, id } = reading;
  const listed = { names: [...sought.names, ...(id?.split("=") ?? [])], encoding: sought.encoding };
  const stations = reading.stations && (await StationList.read(await openers(reading.stations, listed)[0]()));
  return openers(input, sought).map((open) => async () => {
    let source = await open();
    if (stations) {
      const long = lengthened(source, stations, sought.value ?? "the value", id);
      source = joinStations(long?.source ?? source, stations, sought.names, long?.id ?? id);
    }
    const request = choose(source);
    return { source: withJoinedTime(source, request.time, sought.names), request };
  });
}

/** What is known when all rows are read. */
export interface TableFacts {
  readonly head: TableHead;
  readonly geographic: boolean;
  readonly valueUnit?: string;
  readonly siteNames: readonly NamedSites[];
  readonly remarks: Remarks;
}

export interface Gathering {
  readonly onBlock: (block: RawBlock) => void;
  /** Whether all the rows are to be one block. */
  readonly whole?: boolean;
  /** In place of all the rows of the only source. */
  readonly part?: (source: Source, remarks: Remarks) => AsyncIterable<Cells>;
  /** How many machines like this one share the rows. */
  readonly hosts?: number;
}

/** Blocks grow with the table, so that a small one has several too and a large one not too many. */
const blockLength = (rowsBefore: number) => Math.max(128, Math.min(1 << 17, rowsBefore >> 4));

const shapeOf = (request: ColumnRequest) => `${request.geographic} ${rolesOf(request).map((names) => names.length)}`;

/** Reads typed columns, and keeps none of the rows. `spellings` are those of the last source. */
export async function readBlocks(
  input: TableInput,
  reading: Reading,
  { onBlock, whole, part, hosts = 1 }: Gathering,
): Promise<TableFacts & { spellings: Spelling[] }> {
  const { signal } = reading;
  const sources = await sourcesOf(input, reading);
  const first = await sources[0]();
  const name = sources.length > 1 ? `${first.source.name} with the other files` : first.source.name;
  const remarks = noRemarks();
  const builder = new TableBuilder(name, first.request, { ...reading, remarks });
  const mostRows = (hosts * totalMemory()) / (8 * (1 + rolesOf(first.request).flat().length));
  const unitOf = ({ source, request: { value } }: OpenSource) =>
    (value !== undefined && source.units?.get(source.header[columnIndex(source, value)])) || undefined;
  let [rowsBefore, spellings] = [0, new Array<Spelling>()];

  async function* columns(): AsyncGenerator<ColumnAt> {
    for (const open of sources) {
      const { source, request } = await open();
      if (request.time !== undefined) yield { source, index: columnIndex(source, request.time) };
    }
  }
  const elsewhere = sources.length > 1 ? { columns } : undefined;

  for (const [k, open] of sources.entries()) {
    const opened = k === 0 ? first : await open();
    const { source, request } = opened;
    if (shapeOf(request) !== shapeOf(first.request))
      throw new InputError(`${source.name} and ${first.source.name} differ in their columns of place or time.`);
    const units = [unitOf(opened), unitOf(first)];
    if (units[0] && units[1] && units[0] !== units[1])
      throw new InputError(`${source.name} has the value in ${units[0]}, and ${first.source.name} in ${units[1]}.`);
    const feed = builder.feed(source, request, elsewhere);
    for await (const cells of part?.(source, remarks) ?? source.pieces(feed.columns, remarks)) {
      signal?.throwIfAborted();
      await feed.prepare(cells);
      for (let from = 0; from < cells.count;) {
        const length = whole ? Infinity : blockLength(rowsBefore);
        // A block may run over by a few rows, or a --where that matches few would be fed one row at a time.
        feed.push(cells, from, (from = Math.min(cells.count, from + Math.max(128, length - builder.waiting()))));
        if (builder.waiting() < length) continue;
        rowsBefore += builder.waiting();
        onBlock(builder.drain());
      }
      if (rowsBefore + builder.waiting() > mostRows)
        throw new InputError(`${name} has more rows than the memory holds. Keep fewer with --where, or split it.`);
    }
    spellings = feed.spelled.map(({ spelling }) => spelling);
  }
  onBlock(builder.drain());
  const geographic = first.request.geographic ?? false;
  return {
    head: builder.finish(),
    geographic,
    valueUnit: unitOf(first),
    siteNames: [builder.siteNames()],
    remarks,
    spellings,
  };
}

export async function readTable(input: TableInput, reading: Reading): Promise<{ table: Table; remarks: Remarks }> {
  const blocks: RawBlock[] = [];
  const { head, remarks } = await readBlocks(input, reading, { onBlock: (block) => blocks.push(block), whole: true });
  return { table: tableOf(head, blocks[0]), remarks };
}
