import { countDropped, type DropReason, type Remarks } from "../inference/remarks.js";
import { canCodePlace, codeTester } from "../inference/screening/missing-codes.js";
import { filterRows, firstOutside, type Column, type Table } from "../inference/table.js";
import { parseNumber } from "../io/cells.js";
import type { FitSettings } from "./schemas.js";
import { parseTime, periodEnd } from "./time-options.js";

/** The rows that one rank has dropped, and the first for each reason. */
export interface Drops {
  readonly remarks: Remarks;
  readonly firstRows: Partial<Record<DropReason, number>>;
}

/** The table without the rows for which `reasonAt` has one. Those that are "unwanted" are not counted. */
export function dropRows(
  table: Table,
  { remarks, firstRows }: Drops,
  reasonAt: (row: number) => DropReason | "unwanted" | undefined,
): Table {
  return filterRows(table, (row) => {
    const reason = reasonAt(row);
    if (reason === undefined || reason === "unwanted") return !reason;
    countDropped(remarks, reason);
    firstRows[reason] = Math.min(firstRows[reason] ?? Infinity, table.rowNumber[row]);
    return false;
  });
}

/** The rows in the period that have all that the fit needs. */
export function selectRows(
  all: Table,
  options: Pick<FitSettings, "from" | "to" | "missing" | "dateFormat"> & { geographic: boolean },
  drops: Drops,
): Table {
  const { from, to, missing = [], dateFormat, geographic } = options;
  const dated = all.time?.kind === "date";
  const first = from === undefined ? -Infinity : parseTime(from, dated, "--from", dateFormat);
  const last = to === undefined ? Infinity : periodEnd(to, dated, dateFormat);
  const codes = missing.map(parseNumber).filter(Number.isFinite);
  const placing = [...all.coordinates, all.time].map((column) => column?.name);
  function need({ name, kind, values, levels }: Column, reason: DropReason) {
    const isAngle = geographic && name !== all.time?.name;
    const own =
      kind === "date" ? [] : placing.includes(name) ? codes.filter((code) => canCodePlace(code, isAngle)) : codes;
    const coded =
      kind === "category" ? levels.flatMap((level, code) => (own.includes(parseNumber(level)) ? code : [])) : own;
    return { values, reason, isCode: coded.length > 0 ? codeTester(coded) : undefined };
  }
  const needs = [
    ...[all.value as Column].filter(({ name }) => !placing.includes(name)).map((column) => need(column, "emptyValue")),
    ...all.coordinates.map((column) => need(column, "emptyPlace")),
    ...(all.time ? [need(all.time, "emptyTime")] : []),
    ...all.covariates.map((column) => need(column, "emptyCovariate")),
  ].filter(({ values, isCode }) => isCode || firstOutside(values, -Infinity, Infinity) >= 0);
  if ((from ?? to) === undefined && needs.length === 0) return all;
  const times = all.time?.values;
  return dropRows(all, drops, (row) => {
    if (times && (times[row] < first || times[row] > last)) return "unwanted";
    for (const { values, reason, isCode } of needs) {
      if (Number.isNaN(values[row])) return reason;
      if (isCode?.(values[row])) return "missingCode";
    }
    return undefined;
  });
}
