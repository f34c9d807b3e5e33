import type { Communicator } from "../../runtime/communicator.js";
import { InputError } from "../errors.js";
import type { Table } from "../inference/table.js";
import { isGeographic, lookUpCrs } from "../io/earth/crs.js";
import type { InputFile } from "../io/input-file.js";
import { findCoordinates, findTime, isUsualName, usualColumns } from "../io/tables/column-roles.js";
import { columnIndex, columnsNamed, hasColumn } from "../io/tables/names.js";
import { readInParts } from "../io/tables/read-in-parts.js";
import { readBlocks, type Reading, type TableFacts, type TableInput } from "../io/tables/read-table.js";
import type { Source } from "../io/tables/source.js";
import { tableOf, type ColumnRequest, type RawBlock } from "../io/tables/table-builder.js";
import type { FitSettings } from "./schemas.js";

/** The options that are plain data. Only a mesh can be made without a `value`. */
export type PlainOptions = Omit<
  FitSettings,
  "data" | "stations" | "mesh" | "boundary" | "rangeMap" | "signal" | "onProgress" | "value"
> & {
  readonly value?: string;
  /** The covariate of the range, if the data are to give it. It is a table's last column. */
  readonly rangeColumn?: string;
  /** Whether the mesh is a curved surface or a volume, so that a column named z is the third coordinate. */
  readonly needsZ?: boolean;
};

/** Files that the workers read themselves, so that nobody need keep all the rows. */
export interface DataFiles {
  readonly files: readonly InputFile[];
  readonly stations?: { readonly files: readonly InputFile[] };
}

/** Data that the caller had in memory. */
export interface ReadData extends TableFacts {
  readonly blocks: RawBlock[];
}

/** One rank's rows. Only rank 0 has the remarks and the names. */
export interface DealtData extends TableFacts {
  readonly tables: Table[];
}

/** The columns that follow the covariates in a table. */
export const extraRequests = (
  groups: readonly string[],
  { offset, trials }: { offset?: string; trials?: string },
): ColumnRequest["covariates"] => [
  ...groups.map((name) => ({ name, form: "category" as const })),
  ...[offset, trials].flatMap((name) => (name === undefined ? [] : { name, form: "number" as const })),
];

function requestOf(source: Source, options: PlainOptions, inDegrees: boolean): ColumnRequest {
  const { value, covariates, from, to, where } = options;
  const valueAt = value === undefined ? -1 : columnIndex(source, value);
  const others = {
    ...source,
    header: source.header.map((name, k) => (k === valueAt && isUsualName(name) ? "" : name)),
  };
  const findsZ =
    options.needsZ &&
    (options.lon ?? options.lat) === undefined &&
    hasColumn(source.header, "z") &&
    columnIndex(source, "z") !== valueAt;
  const place = findCoordinates(
    others,
    { ...options, z: options.z ?? (findsZ ? "z" : undefined) },
    options.crs !== undefined && !inDegrees,
  );
  const windowed = (from ?? to) !== undefined;
  const pooled = options.time === "none";
  const time = (pooled ? undefined : options.time) ?? (pooled && !windowed ? undefined : findTime(others));
  if (windowed && time === undefined) throw new InputError("--from and --to need a time column. Name it with --time.");
  // A coordinate or the time that is a covariate too has one name, however the two were spelled.
  const indices = covariates.map((name) => (name === time ? -1 : columnIndex(source, name)));
  if (valueAt >= 0 && indices.includes(valueAt))
    throw new InputError(`${value} is the value, so it cannot be a covariate too.`);
  const spelled = (name: string) => covariates[indices.indexOf(columnsNamed(source.header, name)[0])] ?? name;
  const [coordinates, timeName] = [place.names.map(spelled), time && spelled(time)];
  const id = options.id?.split("=")[0] ?? usualColumns(others, "id").at(0);
  return {
    coordinates,
    geographic: place.geographic || (inDegrees && coordinates.length === 2),
    time: timeName,
    value: value ?? coordinates[0],
    isOutcome: options.likelihood === "binomial",
    covariates: [
      ...covariates.map((name) => ({ name, form: name === timeName ? "time" : "covariate" }) as const),
      ...extraRequests(options.random, options),
      ...(options.rangeColumn === undefined ? [] : [{ name: spelled(options.rangeColumn), form: "number" as const }]),
    ],
    id:
      id !== undefined && (options.id || columnsNamed(source.header, id).length === 1) && hasColumn(source.header, id)
        ? id
        : source.roles?.id,
    where,
  };
}

/** How a fit's data are read. The columns of the first file are told in a note. */
export function readingOf(options: PlainOptions, note: (message: string) => void, stations?: TableInput): Reading {
  const { value, lon, lat, x, y, z, time, id, covariates, where, encoding, sheet, decimal, dateFormat, missing } =
    options;
  const named = [value, lon, lat, x, y, z, time?.split(","), id?.split("="), covariates, where?.map(([name]) => name)];
  const inDegrees = options.crs !== undefined && isGeographic(lookUpCrs(options.crs.code));
  let isTold = false;
  function choose(source: Source): ColumnRequest {
    const request = requestOf(source, options, inDegrees);
    const roles = request.coordinates.map(
      (name, k) => `--${(request.geographic ? ["lon", "lat"] : ["x", "y", "z"])[k]} ${name}`,
    );
    if (!isTold) note(`Columns: ${roles.join(" ")} --time ${time === "none" ? time : (request.time ?? "none")}`);
    isTold = true;
    return request;
  }
  const names = [...named.flat(), ...options.random, options.offset, options.trials, options.rangeColumn].filter(
    (name) => name !== undefined,
  );
  return { sought: { value, names, where, encoding, sheet }, choose, stations, id, decimal, dateFormat, missing };
}

export async function readInMemory(input: TableInput, reading: Reading): Promise<ReadData> {
  const blocks: RawBlock[] = [];
  return { ...(await readBlocks(input, reading, { onBlock: (block) => blocks.push(block) })), blocks };
}

/** Rank 0 deals the rows out to all the ranks in blocks, as `read` gives them. */
async function deal(
  communicator: Communicator,
  read?: (onBlock: (block: RawBlock) => void) => Promise<TableFacts>,
): Promise<ReadData> {
  const { size } = communicator;
  let dealt = 0;
  const facts = await read?.((block) => communicator.send(dealt++ % size, block, { move: true }));
  for (let rank = 0; read && rank < size; rank++) communicator.send(rank, null);
  const blocks: RawBlock[] = [];
  for (let block; (block = communicator.receive<RawBlock | null>(0));) blocks.push(block);
  return { ...communicator.broadcast<TableFacts>(facts && { ...facts, siteNames: [] }), ...facts, blocks };
}

/** Gives every rank some of the rows of rank 0's job. With `sharedFiles`, each may read a part of a file itself. */
export async function dealData(
  communicator: Communicator,
  job: { readonly data: DataFiles | ReadData; readonly options: PlainOptions } | undefined,
  sharedFiles: boolean,
  note: (message: string) => void,
): Promise<DealtData> {
  const input = job && "files" in job.data ? job.data : undefined;
  const reading = job && input && readingOf(job.options, note, input.stations);
  async function read(onBlock: (block: RawBlock) => void): Promise<TableFacts> {
    if (input && reading) return readBlocks(input, reading, { onBlock, hosts: sharedFiles ? 1 : communicator.size });
    const { blocks, ...facts } = job?.data as ReadData;
    blocks.splice(0).forEach(onBlock);
    return facts;
  }
  const single = reading && input?.files.length === 1 ? { file: input.files[0], reading } : undefined;
  const inParts = sharedFiles ? await readInParts(communicator, single) : undefined;
  const { blocks, ...facts } = inParts ?? (await deal(communicator, job && read));
  return { ...facts, tables: blocks.map((block) => tableOf(facts.head, block)) };
}
