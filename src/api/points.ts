// The points of a prediction, in the fit's own terms.
import { InputError } from "../errors.js";
import type { Design } from "../inference/design.js";
import { codeTester } from "../inference/screening/missing-codes.js";
import type { Remarks } from "../inference/remarks.js";
import type { Table } from "../inference/table.js";
import { parseNumber } from "../io/cells.js";
import { findCoordinates, findTime } from "../io/tables/column-roles.js";
import { hasColumn } from "../io/tables/names.js";
import { sourcesOf, type Reading, type TableInput } from "../io/tables/read-table.js";
import type { Cells, Source } from "../io/tables/source.js";
import { TableBuilder, tableOf, type ColumnRequest, type Feed } from "../io/tables/table-builder.js";
import { extraRequests } from "./fit-data.js";
import type { ReadSettings } from "./schemas.js";

function usual<T>(find: () => T): T | undefined {
  try {
    return find();
  } catch (error) {
    if (error instanceof InputError) return undefined; // the fit's own name is then the one that is missed
    throw error;
  }
}

/** The points' column of time, under the fit's name or a usual one. */
export function timeColumnOf({ timeline }: Design, source: Source): string | undefined {
  if (!timeline) return undefined;
  const has = (name: string) => hasColumn(source.header, name);
  return has(timeline.column) || timeline.column.split(",").every(has)
    ? timeline.column
    : usual(() => findTime(source));
}

/**
 * The columns have the fit's names. For the place and the time, the usual names of their kind will do too. Groups, the
 * offset and the trials may be absent.
 */
function requestOf(design: Design, source: Source): ColumnRequest {
  const { coordinates: fitted, timeline, covariates, radius } = design;
  const has = (name: string) => hasColumn(source.header, name);
  const geographic = radius !== undefined;
  const other =
    fitted.every(has) || fitted.length > 2 ? undefined : usual(() => findCoordinates(source, {}, !geographic));
  const coordinates = other?.geographic === geographic ? other.names : fitted;
  const own = timeline?.column;
  const time = timeColumnOf(design, source) ?? own;
  return {
    coordinates,
    geographic,
    time,
    covariates: [
      ...covariates.map(
        ({ name, levels }) =>
          ({
            name: name === own ? (time as string) : (coordinates[fitted.indexOf(name)] ?? name),
            form: levels ? "category" : name === own ? "time" : "number",
          }) as const,
      ),
      ...extraRequests(
        design.groups.map(({ name }) => name),
        design,
      ).filter(({ name }) => has(name)),
    ],
  };
}

export function pointReadingOf(
  design: Design,
  { encoding, sheet, decimal, dateFormat, missing, signal }: ReadSettings,
): Reading {
  const names = [
    ...design.coordinates,
    ...(design.timeline?.column.split(",") ?? []),
    ...design.covariates.map(({ name }) => name),
  ];
  return {
    sought: { names, encoding, sheet },
    choose: (source) => requestOf(design, source),
    decimal,
    dateFormat: dateFormat ?? (design.timeline?.unit === "own" ? "number" : undefined),
    missing: [...(design.missing ?? []), ...(missing ?? [])],
    signal,
  };
}

/** Empties the cells of covariates that hold one of the codes. */
export function blankCodes(table: Table, missing: readonly string[] = []): Table {
  const codes = missing.map(parseNumber).filter(Number.isFinite);
  const isCode = codeTester(codes);
  const placing = [...table.coordinates, table.time].map((column) => column?.name);
  for (const { name, kind, values } of codes.length > 0 ? table.covariates : [])
    if (kind === "number" && !placing.includes(name))
      values.forEach((value, row) => isCode(value) && (values[row] = NaN));
  return table;
}

export interface PointFile {
  readonly source: Source;
  readonly request: ColumnRequest;
  /** The columns that the file itself has. */
  readonly header: readonly string[];
  /** All the cells, each piece with the fit's columns of it. */
  pieces(remarks: Remarks): AsyncGenerator<{ cells: Cells; table: Table; feed: Feed }>;
}

export async function openPoints(input: TableInput, reading: Reading): Promise<PointFile> {
  let header: readonly string[] = [];
  const choose = (plain: Source) => ((header = plain.header), reading.choose(plain));
  const { source, request } = await (await sourcesOf(input, { ...reading, choose }))[0]();
  return {
    source,
    request,
    header,
    async *pieces(remarks) {
      const builder = new TableBuilder(source.name, request, { ...reading, remarks });
      const feed = builder.feed(source, request);
      for await (const cells of source.pieces([...source.header.keys()], remarks)) {
        reading.signal?.throwIfAborted();
        await feed.prepare(cells);
        feed.push(cells, 0, cells.count);
        yield { cells, feed, table: blankCodes(tableOf(builder.finish(), builder.drain()), reading.missing) };
      }
    },
  };
}
