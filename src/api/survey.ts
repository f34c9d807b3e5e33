import type { Communicator } from "../../runtime/communicator.js";
import { InputError } from "../errors.js";
import { checkPlaces } from "../inference/design.js";
import { checkedRows, type Column, type Table } from "../inference/table.js";
import { distinctValues } from "../inference/timeline.js";
import { tableOf } from "../io/table-builder.js";
import type { DataHead } from "./fit-data.js";
import type { FitSettings } from "./schemas.js";
import { selectRows } from "./select-rows.js";

/** What rank 0 learns of the rows that are to be fitted. */
export interface Survey {
  /** A sketch with the number of the first row. Its time has that row's value and then every other, and a category every one. */
  readonly table: Table;
  readonly geographic: boolean;
  readonly used: number;
  readonly dropped: number;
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

function distinctAmong(lists: readonly Float64Array[]): Float64Array {
  const parts = lists.map(distinctValues);
  const joined = new Float64Array(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((offset, part) => (joined.set(part, offset), offset + part.length), 0);
  return distinctValues(joined);
}

/** Every rank cuts its tables down to the rows that are to be fitted, in place. Rank 0 returns the survey. */
export function surveyRows(
  communicator: Communicator,
  { head, geographic, tables }: DataHead & { tables: Table[] },
  { from, to, time, where }: Pick<FitSettings, "from" | "to" | "time" | "where">,
): Survey | undefined {
  const heads = head.roles.flat();
  const own = { read: 0, used: 0, dropped: 0, filled: heads.map(() => false), digest: new Int32Array(2) };
  checkedRows(communicator, () =>
    tables.forEach((all, k) => {
      columnsOf(all).forEach(({ values }, c) => (own.filled[c] ||= !values.every(Number.isNaN)));
      const { table, dropped } = selectRows(all, from, to);
      checkPlaces((tables[k] = time === "none" ? { ...table, time: undefined } : table), geographic);
      addDigest(tables[k], own.digest);
      own.read += all.rowNumber.length;
      own.used += table.rowNumber.length;
      own.dropped += dropped;
    }),
  );
  const first = tables.find(({ rowNumber }) => rowNumber.length > 0);
  const ranks = communicator.gather({
    ...own,
    firstRow: first?.rowNumber[0] ?? Infinity,
    firstTime: first?.time?.values[0] ?? 0,
    times: distinctAmong(tables.flatMap((table) => table.time?.values ?? [])),
    codes: head.roles[3].map(({ kind }, c) =>
      distinctAmong(kind === "category" ? tables.map(({ covariates }) => covariates[c].values) : []),
    ),
  });
  if (communicator.rank > 0) return undefined;

  const [read, used, dropped] = (["read", "used", "dropped"] as const).map((name) =>
    ranks.reduce((sum, rank) => sum + rank[name], 0),
  );
  if (read === 0) throw new InputError(`${head.source} has no rows${where ? " that match --where" : ""}.`);
  if (used === 0) {
    const empty = heads.find((_, c) => ranks.every(({ filled }) => !filled[c]))?.name ?? "the value or a covariate";
    const reason = dropped > 0 ? `${empty} is empty in all ${dropped}` : "none lies between --from and --to";
    throw new InputError(`${head.source} has no rows to fit: ${reason}.`);
  }
  const { firstRow, firstTime } = ranks.reduce((a, b) => (b.firstRow < a.firstRow ? b : a));
  const none = new Float64Array(0);
  const bare = tableOf(head, { rowNumber: Int32Array.of(firstRow), readings: heads.map(() => [none, none]) });
  const distinct = distinctAmong(ranks.map((rank) => rank.times));
  const times = new Float64Array(distinct.length + 1).fill(firstTime);
  times.set(distinct, 1);
  const table = {
    ...bare,
    time: bare.time && time !== "none" ? { ...bare.time, values: times } : undefined,
    covariates: bare.covariates.map((column, c) => ({
      ...column,
      values: distinctAmong(ranks.map(({ codes }) => codes[c])),
    })),
  };
  const digest = [0, 1].map((k) => ranks.reduce((sum, rank) => (sum + rank.digest[k]) >>> 0, 0).toString(16));
  return { table, geographic, used, dropped, digest: [used, ...digest].join("-") };
}
