import type { Communicator } from "../../runtime/communicator.js";
import { InputError } from "../errors.js";
import type { Table } from "../inference/table.js";
import { findCoordinates, findTime } from "../io/column-roles.js";
import { columnIndex, readBlocks, tableOf } from "../io/read-table.js";
import type { BlockReading, ChooseColumns, RawBlock, TableHead, TableSource } from "../io/read-table.js";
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

async function readData(
  data: TableSource,
  options: ColumnOptions,
  note: (message: string) => void,
  reading: Omit<BlockReading, "choose">,
): Promise<DataHead> {
  let geographic = false;
  const choose: ChooseColumns = (header, source) => {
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
    return { coordinates: place.names, time, value, covariates: forms, where };
  };
  const head = await readBlocks(data, "data", { ...reading, choose });
  return { head, geographic };
}

export async function readInMemory(
  data: TableSource,
  options: ColumnOptions,
  note: (message: string) => void,
  signal?: AbortSignal,
): Promise<ReadData> {
  const blocks: RawBlock[] = [];
  return { ...(await readData(data, options, note, { signal, onBlock: (block) => blocks.push(block) })), blocks };
}

/** Rank 0, which has the job, deals the rows out to all the ranks in blocks as it reads them. */
export async function dealData(
  communicator: Communicator,
  job: { readonly data: string | ReadData; readonly options: ColumnOptions } | undefined,
  note: (message: string) => void,
): Promise<DataHead & { tables: Table[] }> {
  const { size } = communicator;
  let read: DataHead | undefined;
  if (job) {
    let dealt = 0;
    const onBlock = (block: RawBlock) => communicator.send(dealt++ % size, block, { move: true });
    if (typeof job.data === "string") {
      read = await readData(job.data, job.options, note, { onBlock });
    } else {
      job.data.blocks.splice(0).forEach(onBlock);
      read = { head: job.data.head, geographic: job.data.geographic };
    }
    for (let rank = 0; rank < size; rank++) communicator.send(rank, null);
  }
  const blocks: RawBlock[] = [];
  for (let block; (block = communicator.receive<RawBlock | null>(0));) blocks.push(block);
  const { head, geographic } = communicator.broadcast(read);
  return { head, geographic, tables: blocks.map((block) => tableOf(head, block)) };
}
