// Numbers such as −9999 that stand for no value.
import { decide } from "../../../runtime/collectives.js";
import type { Communicator } from "../../../runtime/communicator.js";
import { InputError } from "../../errors.js";
import { counted, short } from "../../words.js";
import { nameRow, type Column, type Table } from "../table.js";

/** Nines, the ends of the integer types, and the huge numbers of models. */
export function looksLikeCode(value: number): boolean {
  const size = Math.abs(value);
  if (size < 99 || (size < 999 && size >= 100)) return false;
  if (size >= 9e19) return true;
  return /^(9{2,}(\.9+)?|8{4,}|7{4,}|3276[78]|65535|214748364[78])$/.test(String(size));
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

/** The codes among a column's values: they lie farther from the others than those spread, or alone below zero. */
function codesIn(tallies: readonly Tally[], isPlace: boolean) {
  const [least, most] = [Math.min(...tallies.map((one) => one.least)), Math.max(...tallies.map((one) => one.most))];
  const all = tallies.flatMap(({ suspects }) => suspects);
  const codes = [...new Set(all.map(([value]) => value))]
    .sort((a, b) => a - b)
    .filter((value) => {
      const rows = all.reduce((sum, [other, count]) => sum + (other === value ? count : 0), 0);
      const isApart = Math.max(least - value, value - most) > most - least && least <= most;
      if (Math.abs(value) < 999 && (isPlace || (value > 0 && rows < 3))) return false;
      return isApart || (value < 0 && least >= 0 && least < Infinity && !isPlace);
    });
  const found = all.filter(([value]) => codes.includes(value));
  const rows = found.reduce((sum, [, count]) => sum + count, 0);
  return { codes, rows, first: found.sort((a, b) => a[2] - b[2]).at(0), least, most };
}

/** Every rank calls this with its tables. It refuses codes that `--missing` did not name. */
export function refuseMissingCodes(
  communicator: Communicator,
  tables: readonly Table[],
  sketch: Table,
  named: readonly string[],
): void {
  const columnsOf = (table: Table) => [...table.coordinates, table.value as Column, ...table.covariates];
  const columns = columnsOf(sketch);
  const isChecked = ({ kind, name }: Column, c: number) =>
    kind === "number" && name !== sketch.time?.name && columns.findIndex((other) => other.name === name) === c;
  const own = columns.map((column, c) => tally(isChecked(column, c) ? tables : [], (table) => columnsOf(table)[c]));
  decide(communicator, own, (ranks) =>
    columns.forEach(({ name }, c) => {
      const { codes, rows, first, least, most } = codesIn(
        ranks.map((tallies) => tallies[c]),
        c < sketch.coordinates.length,
      );
      if (!first) return;
      throw new InputError(
        `${nameRow(sketch, first[2])}, column ${name}: ${first[0]} looks like a code for no value. There are such codes in ` +
          `${counted(rows, "row")}, and the other values run from ${short(least, 4)} to ${short(most, 4)}. Leave those rows out ` +
          `with --missing=${[...named, ...codes].join()}, or keep them with --missing none.`,
      );
    }),
  );
}

/** Whether a value is one of the codes, also in single precision. */
export function codeTester(codes: readonly number[]): (value: number) => boolean {
  const singles = codes.filter((code) => !Number.isInteger(code) || Math.abs(code) > 1e15).map(Math.fround);
  return (value) => codes.includes(value) || (singles.length > 0 && singles.includes(Math.fround(value)));
}
