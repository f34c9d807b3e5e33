import type { Communicator } from "../../runtime/communicator.js";
import { InputError } from "../errors.js";
import type { Table } from "../inference/table.js";
import { findCoordinates, findTime } from "../io/column-roles.js";
import { readInParts } from "../io/read-in-parts.js";
import { readBlocks, type TableSource } from "../io/read-table.js";
import {
  columnIndex,
  tableOf,
  type ChooseColumns,
  type ColumnRequest,
  type RawBlock,
  type TableHead,
} from "../io/table-builder.js";
import type { FitSettings } from "./schemas.js";

type ColumnOptions = Omit<FitSettings, "data" | "mesh" | "signal" | "onProgress">;

export interface DataHead {
  readonly head: TableHead;
  readonly geographic: boolean;
}

/** Data that the caller had in memory. */
export interface ReadData extends DataHead {
  readonly blocks: RawBlock[];
}

/** Picks the columns, once, and then knows whether they are longitude and latitude. */
function columnChooser(options: ColumnOptions, note: (message: string) => void) {
  let geographic = false;
  let chosen: ColumnRequest | undefined;
  const choose: ChooseColumns = (header, source) => {
    if (chosen) return chosen;
    const { value, covariates, from, to, where } = options;
    columnIndex(header, value, source);
    const others = header.filter((name) => name !== value);
    const place = findCoordinates(others, options, source);
    geographic = place.geographic;
    const windowed = (from ?? to) !== undefined;
    const pooled = options.time === "none";
    const time = (pooled ? undefined : options.time) ?? (pooled && !windowed ? undefined : findTime(others, source));
    if (windowed && time === undefined)
      throw new InputError("--from and --to need a time column. Name it with --time.");
    const roles = place.names.map((name, k) => `--${(geographic ? ["lon", "lat"] : ["x", "y", "z"])[k]} ${name}`);
    note(`Columns: ${roles.join(" ")} --time ${pooled ? "none" : (time ?? "none")}`);
    const forms = covariates.map((name) => ({
      name,
      form: name === time ? ("time" as const) : ("covariate" as const),
    }));
    return (chosen = { coordinates: place.names, time, value, covariates: forms, where });
  };
  return { choose, isGeographic: () => geographic };
}

export async function readInMemory(
  data: TableSource,
  options: ColumnOptions,
  note: (message: string) => void,
  signal?: AbortSignal,
): Promise<ReadData> {
  const blocks: RawBlock[] = [];
  const { choose, isGeographic } = columnChooser(options, note);
  const { head } = await readBlocks(data, "data", { choose, signal, onBlock: (block) => blocks.push(block) });
  return { head, geographic: isGeographic(), blocks };
}

/** Rank 0 deals the rows out to all the ranks in blocks, as `read` gives them. */
async function deal(
  communicator: Communicator,
  read?: (onBlock: (block: RawBlock) => void) => Promise<TableHead>,
): Promise<Omit<ReadData, "geographic">> {
  const { size } = communicator;
  let dealt = 0;
  const head = await read?.((block) => communicator.send(dealt++ % size, block, { move: true }));
  for (let rank = 0; read && rank < size; rank++) communicator.send(rank, null);
  const blocks: RawBlock[] = [];
  for (let block; (block = communicator.receive<RawBlock | null>(0));) blocks.push(block);
  return { head: communicator.broadcast(head), blocks };
}

/** Gives every rank some of the rows of rank 0's job. With `sharedFiles`, each may read a part of a file itself. */
export async function dealData(
  communicator: Communicator,
  job: { readonly data: string | ReadData; readonly options: ColumnOptions } | undefined,
  sharedFiles: boolean,
  note: (message: string) => void,
): Promise<DataHead & { tables: Table[] }> {
  const file = typeof job?.data === "string" ? { path: job.data, ...columnChooser(job.options, note) } : undefined;
  const given = typeof job?.data === "object" ? job.data : undefined;
  async function read(onBlock: (block: RawBlock) => void): Promise<TableHead> {
    if (file) return (await readBlocks(file.path, "data", { choose: file.choose, onBlock })).head;
    given?.blocks.splice(0).forEach(onBlock);
    return given?.head as TableHead;
  }
  const inParts = sharedFiles ? await readInParts(communicator, file) : undefined;
  const { head, blocks } = inParts ?? (await deal(communicator, job && read));
  const geographic = communicator.broadcast(file?.isGeographic() ?? given?.geographic);
  return { head, geographic, tables: blocks.map((block) => tableOf(head, block)) };
}
