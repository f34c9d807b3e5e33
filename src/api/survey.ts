import { decide } from "../../runtime/collectives.js";
import type { Communicator } from "../../runtime/communicator.js";
import { InputError } from "../errors.js";
import { checkPlaces } from "../inference/design.js";
import {
  describeDropped,
  droppedRows,
  mergeRemarks,
  noRemarks,
  remark,
  type DropReason,
  type Remarks,
} from "../inference/remarks.js";
import { screenMissingCodes } from "../inference/screening/missing-codes.js";
import { hasStrayOrigin, originTester } from "../inference/screening/stray-sites.js";
import { checkedRows, nameRow, type Column, type Table } from "../inference/table.js";
import { distinctValues } from "../inference/timeline.js";
import type { Boundary } from "../io/earth/boundary-file.js";
import { tableOf } from "../io/tables/table-builder.js";
import { joinArrays, rangeOf } from "../numerics/arrays.js";
import { counted } from "../words.js";
import type { DealtData, PlainOptions } from "./fit-data.js";
import { boundaryTester, placeOnEarth, type Placing } from "./placing.js";
import { dropRows, selectRows, type Drops } from "./select-rows.js";

interface Asked {
  readonly options: PlainOptions;
  readonly boundary?: Boundary;
}

/** What rank 0 learns of the rows that are to be fitted. */
export interface Survey extends Placing, Pick<DealtData, "geographic" | "valueUnit"> {
  /** A sketch without rows. Its time has every value once, and so has a category. */
  readonly table: Table;
  /** The first rows of the earliest time and of the latest. */
  readonly endRows: { readonly earliest: number; readonly latest: number };
  readonly used: number;
  readonly remarks: Remarks;
  /** Whatever the order of the rows, and however they are shared. Checkpoints depend on how it is computed. */
  readonly digest: string;
}

const columnsOf = ({ coordinates, time, value, covariates }: Table): Column[] =>
  [...coordinates, time, value, ...covariates].filter((column) => column !== undefined);

/** Adds two 32-bit hashes of each row to `sums`. */
function addDigest(table: Table, sums: Int32Array): void {
  const rows = table.rowNumber.length;
  const columns = columnsOf(table).map(({ values }) => new Int32Array(values.buffer, values.byteOffset, 2 * rows));
  for (let row = 0; row < rows; row++) {
    let first = 0;
    let second = 0;
    for (let c = 0; c < columns.length; c++) {
      const words = columns[c];
      for (let p = 2 * row; p < 2 * row + 2; p++) {
        const a = Math.imul(first ^ words[p], 0x9e3779b1);
        const b = Math.imul(second + words[p] + 1, 0x85ebca6b);
        first = a ^ (a >>> 15);
        second = b ^ (b >>> 13);
      }
    }
    sums[0] += first;
    sums[1] += second;
  }
}

const distinctAmong = (lists: readonly Float64Array[]) => distinctValues(joinArrays(lists.map(distinctValues)));

function firstRowAt(tables: readonly Table[], time?: number): number {
  const table = tables.find((one) => one.time?.values.includes(time ?? NaN));
  return table?.rowNumber[table.time?.values.indexOf(time as number) ?? 0] ?? Infinity;
}

/** Drops that a user would not expect. */
const SURPRISES: Partial<Record<DropReason, [what: string, remedy: string]>> = {
  emptyPlace: ["with a value but no place", "Fill in the coordinates, or give them with --stations."],
  emptyTime: ["with a value but no time", "Fill in the times."],
  strayOrigin: [
    "at (0, 0), far from all other sites",
    "That usually stands for an unknown place. Fill in the coordinates.",
  ],
  outsideBoundary: ["outside the boundary", "Widen the boundary, or leave out --boundary."],
};

function warnOfDrops(remarks: Remarks, sketch: Table, ranks: readonly Drops[]): void {
  for (const [reason, [what, remedy]] of Object.entries(SURPRISES) as [DropReason, [string, string]][]) {
    const rows = remarks.dropped[reason];
    const first = Math.min(...ranks.map(({ firstRows }) => firstRows[reason] ?? Infinity));
    if (rows)
      remark(
        remarks.warnings,
        `Left out ${counted(rows, "row")} ${what}, starting with ${nameRow(sketch, first)}. ${remedy}`,
      );
  }
}

/** Every rank calls this, and cuts its tables down to the rows that are to be fitted. */
function screen(
  communicator: Communicator,
  { tables, geographic }: DealtData,
  sketch: Table,
  drops: Drops,
  job?: Asked,
) {
  const options = communicator.broadcast<PlainOptions>(job?.options);
  const change = (how: (table: Table) => Table) =>
    checkedRows(communicator, () => tables.forEach((table, k) => (tables[k] = how(table))));
  change((all) => {
    const table = selectRows(all, { ...options, geographic }, drops);
    return options.time === "none" ? { ...table, time: undefined } : table;
  });
  if (!options.missing?.includes("none"))
    screenMissingCodes(communicator, { tables, geographic }, sketch, options.missing ?? [], drops.remarks);
  change((table) => (checkPlaces(table, geographic), table));
  if (hasStrayOrigin(communicator, tables, geographic)) {
    change((table) => {
      const isOrigin = originTester(table);
      return dropRows(table, drops, (row) => (isOrigin(row) ? "strayOrigin" : undefined));
    });
  }
  const ranges = sketch.coordinates.map((_, axis) =>
    tables.flatMap(({ coordinates }) => rangeOf(coordinates[axis].values)).filter(Number.isFinite),
  );
  const placing = decide(communicator, ranges, (ranks) => {
    const box = ranges.map((_, axis) => rangeOf(ranks.flatMap((own) => own[axis])));
    return placeOnEarth(
      job as Asked,
      { box, geographic, names: sketch.coordinates.map(({ name }) => name) },
      drops.remarks,
    );
  });
  if (placing.polygons) {
    const isInside = boundaryTester(placing.polygons, geographic);
    change((table) => {
      const columns = table.coordinates.map(({ values }) => values);
      return dropRows(table, drops, (row) => (isInside(columns, row) ? undefined : "outsideBoundary"));
    });
  }
  return { placing, isPooled: options.time === "none" };
}

/**
 * Every rank cuts its tables down to the rows that are to be fitted, in place. Rank 0 brings the job, and gets the
 * survey.
 */
export function surveyRows(communicator: Communicator, data: DealtData, job?: Asked): Survey | undefined {
  const { head, tables, geographic, valueUnit } = data;
  const heads = head.roles.flat();
  const none = new Float64Array(0);
  const sketch = tableOf(head, { rowNumber: new Int32Array(0), readings: heads.map(() => [none, none]) });
  const rowsOf = () => tables.reduce((sum, { rowNumber }) => sum + rowNumber.length, 0);
  const filled = heads.map((_, c) => tables.some((table) => !columnsOf(table)[c].values.every(Number.isNaN)));
  const [drops, rowsRead] = [{ remarks: noRemarks(), firstRows: {} }, rowsOf()];
  const { placing, isPooled } = screen(communicator, data, sketch, drops, job);

  const digest = new Int32Array(2);
  for (const table of tables) addDigest(table, digest);
  const times = distinctAmong(tables.flatMap((table) => table.time?.values ?? []));
  const ranks = communicator.gather({
    ...drops,
    read: rowsRead,
    used: rowsOf(),
    filled,
    digest,
    times,
    endRows: [times.at(0), times.at(-1)].map((time) => firstRowAt(tables, time)),
    codes: head.roles[3].map(({ kind }, c) =>
      distinctAmong(kind === "category" ? tables.map(({ covariates }) => covariates[c].values) : []),
    ),
  });
  if (!job) return undefined;

  const [read, used] = (["read", "used"] as const).map((name) => ranks.reduce((sum, rank) => sum + rank[name], 0));
  const remarks = mergeRemarks([data.remarks, ...ranks.map((rank) => rank.remarks)]);
  if (used === 0) {
    const empty = read > 0 && heads.find((_, c) => ranks.every((rank) => !rank.filled[c]))?.name;
    const dropped = droppedRows(remarks) > 0 && `all are dropped (${describeDropped(remarks.dropped)})`;
    const unwanted = read > 0 ? "none lies between --from and --to" : job.options.where && "none matches --where";
    const reason = empty ? `${empty} is empty in all ${read}` : dropped || unwanted;
    throw new InputError(
      [`${head.source} has no rows${reason ? ` to fit: ${reason}` : ""}.`, ...remarks.warnings.slice(0, 1)].join(" "),
    );
  }
  warnOfDrops(remarks, sketch, ranks);
  const distinct = distinctAmong(ranks.map((rank) => rank.times));
  const endRow = (end: 0 | -1) =>
    Math.min(
      ...ranks.map((rank) => (rank.times.at(end) === distinct.at(end) ? (rank.endRows.at(end) as number) : Infinity)),
    );
  const table = {
    ...sketch,
    time: sketch.time && !isPooled ? { ...sketch.time, values: distinct } : undefined,
    covariates: sketch.covariates.map((column, c) => ({
      ...column,
      values: distinctAmong(ranks.map(({ codes }) => codes[c])),
    })),
  };
  const sums = [0, 1].map((k) => ranks.reduce((sum, rank) => (sum + rank.digest[k]) >>> 0, 0).toString(16));
  const endRows = { earliest: endRow(0), latest: endRow(-1) };
  return { ...placing, table, endRows, geographic, valueUnit, used, remarks, digest: [used, ...sums].join("-") };
}
