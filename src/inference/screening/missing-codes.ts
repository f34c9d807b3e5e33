// Numbers such as −9999 that stand for no value.
import { decide } from "../../../runtime/collectives.js";
import type { Communicator } from "../../../runtime/communicator.js";
import { InputError } from "../../errors.js";
import { counted, short } from "../../words.js";
import { remark, type Remarks } from "../remarks.js";
import { nameRow, type Column, type Table } from "../table.js";

/** Nines, the ends of the integer types, and the huge numbers of models. */
export function looksLikeCode(value: number): boolean {
  const size = Math.abs(value);
  if (size < 99 || (size < 999 && size >= 100)) return false;
  if (size >= 9e19) return true;
  const lead = size / 10 ** Math.floor(Math.log10(size) + 1e-7);
  if (size > 9e9 && Math.abs(lead - 1) < 1e-6) return true;
  // A code may have been through single precision.
  const mayBe = lead > 9.89 || [8.888, 7.777, 3.276, 6.553, 2.147].includes(Math.floor(1000 * lead + 1e-6) / 1000);
  return (
    mayBe &&
    /^(9{2,}(\.9+)?|8{4,}|7{4,}|3276[78]|65535|214748364[78])$/.test(
      String(size < 1e6 ? Number(size.toPrecision(7)) : size),
    )
  );
}

interface Tally {
  /** Of the values that do not look like codes. */
  least: number;
  most: number;
  /** The others that may lie beyond those, with their number and their first row. */
  suspects: [value: number, rows: number, firstRow: number][];
}

function tally(tables: readonly Table[], pick: (table: Table) => Column): Tally {
  let [least, most] = [Infinity, -Infinity];
  const suspects = new Map<number, Tally["suspects"][number]>();
  for (const table of tables) {
    const { values } = pick(table);
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (!(value < least || value > most)) continue;
      const known = suspects.get(value);
      if (known) known[1]++;
      else if (suspects.size < 50 && looksLikeCode(value)) suspects.set(value, [value, 1, table.rowNumber[i]]);
      else [least, most] = [Math.min(least, value), Math.max(most, value)];
    }
  }
  return { least, most, suspects: [...suspects.values()] };
}

/** A place may well be −99, and on a plane 999. */
export const canCodePlace = (code: number, geographic: boolean): boolean => code <= -999 || (geographic && code >= 999);

/** The values that look like codes and lie beyond all others. The `sure` ones lie far beyond, or alone below zero. */
function codesIn(tallies: readonly Tally[], isPossible: (code: number) => boolean) {
  const [least, most] = [Math.min(...tallies.map((one) => one.least)), Math.max(...tallies.map((one) => one.most))];
  const all = tallies.flatMap(({ suspects }) => suspects);
  const codes = [...new Set(all.map(([value]) => value))]
    .sort((a, b) => a - b)
    .flatMap((value) => {
      const found = all.filter(([other]) => other === value);
      const [rows, gap] = [found.reduce((sum, [, count]) => sum + count, 0), Math.max(least - value, value - most)];
      // A positive number below 9999 may well be a height or a pressure.
      const isCommon = value > 0 && value < 9999;
      if (!(gap > 0 && least <= most && isPossible(value)) || (value > 0 && value < least)) return [];
      if (isCommon && (gap < 0.25 * (most - least) || (value < 999 && (rows < 3 || gap < most - least)))) return [];
      const sure =
        gap > (!isCommon && (value < 0 || rows > 1) ? 0.25 : 1) * (most - least) || (value < 0 && least >= 0);
      return sure || rows > 1 ? { value, rows, sure, firstRow: Math.min(...found.map((one) => one[2])) } : [];
    });
  return { codes, least, most };
}

/** Every rank calls this with its tables. Codes that `--missing` did not name are refused, or on rank 0 warned of. */
export function screenMissingCodes(
  communicator: Communicator,
  { tables, geographic }: { tables: readonly Table[]; geographic: boolean },
  sketch: Table,
  named: readonly string[],
  remarks: Remarks,
): void {
  const columnsOf = (table: Table) => [...table.coordinates, table.value as Column, ...table.covariates];
  const columns = columnsOf(sketch);
  const isChecked = ({ kind, name }: Column, c: number) =>
    kind === "number" && name !== sketch.time?.name && columns.findIndex((other) => other.name === name) === c;
  const own = columns.map((column, c) => tally(isChecked(column, c) ? tables : [], (table) => columnsOf(table)[c]));
  decide(communicator, own, (ranks) =>
    columns.forEach(({ name }, c) => {
      const isPossible = (code: number) => c >= sketch.coordinates.length || canCodePlace(code, geographic);
      const { codes, least, most } = codesIn(
        ranks.map((tallies) => tallies[c]),
        isPossible,
      );
      const first = codes.toSorted((a, b) => a.firstRow - b.firstRow).at(0);
      if (!first) return;
      const rows = codes.reduce((sum, code) => sum + code.rows, 0);
      const message =
        `${nameRow(sketch, first.firstRow)}, column ${name}: ${first.value} looks like a code for no value. There are such ` +
        `codes in ${counted(rows, "row")}, and the other values run from ${short(least, 4)} to ${short(most, 4)}. Leave ` +
        `those rows out with --missing=${[...named, ...codes.map(({ value }) => value)].join()}, or keep them with --missing=${[...named, "none"].join()}.`;
      if (codes.some(({ sure }) => sure)) throw new InputError(message);
      remark(remarks.warnings, message);
    }),
  );
}

/** Whether a value is one of the codes, also in single precision. */
export function codeTester(codes: readonly number[]): (value: number) => boolean {
  const singles = codes.filter((code) => !Number.isInteger(code) || Math.abs(code) > 1e15).map(Math.fround);
  return (value) => codes.includes(value) || (singles.length > 0 && singles.includes(Math.fround(value)));
}
