import { InputError } from "../../errors.js";
import { countDropped, noRemarks, remark } from "../../inference/remarks.js";
import { counted, some } from "../../words.js";
import { cellText, markOf, parseSpelled, quote } from "../cells.js";
import { LIMITS, requireWithin } from "../limits.js";
import { besideColumns, pickRows } from "./column-cells.js";
import { usualColumns } from "./column-roles.js";
import { columnIndex, columnsNamed, hasColumn, listColumns, normalName } from "./names.js";
import type { Cells, Source } from "./source.js";

/** Spreadsheets drop leading zeros, R puts an X before digits, and NOAA's site puts a prefix before its ids. */
const looseId = (id: string) => normalName(id).replace(/^(ghcnd:|x(?=\d))?0*(?=.)/, "");

/** A table with a row for each station. */
export class StationList {
  /** For each column that identifies the stations, the rows of each id, as it is written and in its loose form. */
  private readonly indices = new Map<number, Map<string, number[]>[]>();

  private constructor(
    readonly source: Source,
    private readonly rows: readonly (readonly unknown[])[],
    private readonly rowNumbers: readonly number[],
  ) {}

  static async read(source: Source): Promise<StationList> {
    const [rows, rowNumbers, all] = [new Array<unknown[]>(), new Array<number>(), [...source.header.keys()]];
    for await (const cells of source.pieces(all, noRemarks())) {
      for (let row = 0; row < cells.count; row++) {
        rows.push(all.map((column) => cells.cell(row, column)));
        rowNumbers.push(cells.rowNumber[row]);
      }
      requireWithin(source.name, rows.length, LIMITS.stations, "stations");
      requireWithin(source.name, rows.length * all.length, LIMITS.rowsAtOnce, "cells");
    }
    return new StationList(source, rows, rowNumbers);
  }

  /** The rows that have this id in that column. */
  rowsOf(column: number, id: string): readonly number[] {
    const keys = [(text: string) => text, looseId];
    let indices = this.indices.get(column);
    if (!indices) {
      indices = keys.map(() => new Map<string, number[]>());
      for (const [row, cells] of this.rows.entries()) {
        const text = cellText(cells[column]);
        for (const [k, index] of indices.entries())
          if (text !== "" && !index.get(keys[k](text))?.push(row)) index.set(keys[k](text), [row]);
      }
      this.indices.set(column, indices);
    }
    return indices[0].get(id) ?? indices[1].get(looseId(id)) ?? [];
  }

  /** The row of an id, or −1. Rows that share an id must agree in the columns that are `used`. */
  find(column: number, id: string, used: readonly number[]): number {
    const [first = -1, ...others] = this.rowsOf(column, id);
    for (const other of others) {
      const differing = used.find((k) => cellText(this.rows[first][k]) !== cellText(this.rows[other][k]));
      if (differing === undefined) continue;
      const problem = `station ${quote(id)} is listed in row ${this.rowNumbers[first]} too, with another value.`;
      throw new InputError(`${this.placeOf(other, differing)}: ${problem} Keep one of the two rows.`);
    }
    return first;
  }

  /** The columns that might identify the stations, the likelier first. */
  idColumns(given?: string): number[] {
    const names = [given ?? [], usualColumns(this.source, "id")].flat();
    return [
      ...new Set([...names.flatMap((name) => columnsNamed(this.source.header, name)), ...this.source.header.keys()]),
    ];
  }

  /** The cells of these rows. `known` keeps the numbers that were read before. */
  cellsAt(rows: Int32Array, known: Map<string, Float64Array>): Pick<Cells, "cell" | "numbers" | "placeOf"> {
    return {
      cell: (row, column) => this.rows[rows[row]][column],
      placeOf: (row, column) => this.placeOf(rows[row], column),
      numbers: (column, first, out, mark) => {
        const numberIn = ({ [column]: cell }: readonly unknown[]) =>
          typeof cell === "number"
            ? cell
            : !mark && markOf(cellText(cell))
              ? NaN
              : parseSpelled(cellText(cell), mark ?? "point");
        const numbers = known.get(`${column} ${mark}`) ?? Float64Array.from(this.rows, numberIn);
        known.set(`${column} ${mark}`, numbers);
        for (let i = 0; i < out.length; i++) out[i] = numbers[rows[first + i]];
      },
    };
  }

  private placeOf(row: number, column: number): string {
    return `${this.source.rowLabel} ${this.rowNumbers[row]}, column ${this.source.header[column]}`;
  }
}

/** The column of the ids in the readings, and that in the list. */
function idColumnsOf(data: Source, list: Source, given?: string): [number, number] {
  const [own, theirs = own] = given?.split("=") ?? [];
  const shared = data.header.filter((name) => name !== "" && hasColumn(list.header, name));
  const usual = usualColumns(data, "id");
  const name =
    own ?? usual.find((one) => shared.includes(one)) ?? usual.at(0) ?? (shared.length === 1 ? shared[0] : undefined);
  const isStated = given?.includes("=") || (name !== undefined && hasColumn(list.header, theirs ?? name));
  const other = isStated ? (theirs ?? name) : usualColumns(list, "id").at(0);
  const lacking = name === undefined ? data : list;
  if (name !== undefined && other !== undefined) return [columnIndex(data, name), columnIndex(list, other)];
  throw new InputError(
    `${lacking.name}: cannot tell which column identifies the stations. Name it with --id COLUMN, or with ` +
      `--id COLUMN=COLUMN if the list calls it otherwise. ${listColumns(lacking.header)}`,
  );
}

/** The readings with their stations' columns. Where both have a column the readings' holds, except for the place. */
export function joinStations(data: Source, stations: StationList, named: readonly string[], id?: string): Source {
  const list = stations.source;
  const [own, theirs] = idColumnsOf(data, list, id);
  const places = (["lon", "lat", "x", "y"] as const).filter((role) => usualColumns(list, role).length > 0);
  const replaced = places.flatMap((role) => usualColumns(data, role));
  const kept = data.header.map((name) => (replaced.includes(name) ? "" : name));
  const width = kept.length;
  // A station's period of record is no time of a reading.
  const isTime = (name: string) =>
    usualColumns({ name: "", header: [name] }, "time").length > 0 && !hasColumn(named, name);
  const added = list.header.map((name, k) => (k === theirs || hasColumn(kept, name) || isTime(name) ? "" : name));
  return {
    name: data.name,
    rowLabel: data.rowLabel,
    header: [...kept, ...added],
    roles: {
      ...list.roles,
      time: data.roles?.time,
      id: data.header[own],
    },
    units: data.units,
    text: data.text,
    async *pieces(columns, remarks) {
      const used = columns.filter((k) => k >= width).map((k) => k - width);
      const [rowOf, numbers] = [new Map<unknown, number>(), new Map<string, Float64Array>()];
      for await (const cells of data.pieces([...new Set([own, ...columns.filter((k) => k < width)])], remarks)) {
        const [rows, listed] = [new Int32Array(cells.count), new Int32Array(cells.count)];
        let count = 0;
        for (let row = 0; row < cells.count; row++) {
          const cell = cells.cell(row, own);
          let found = rowOf.get(cell);
          if (found === undefined) {
            requireWithin(data.name, rowOf.size, LIMITS.stations, "stations");
            rowOf.set(cell, (found = stations.find(theirs, cellText(cell), used)));
          }
          [rows[count], listed[count]] = [row, found];
          if (found >= 0) count++;
        }
        countDropped(remarks, "unknownStation", cells.count - count);
        const picked = count < cells.count ? pickRows(cells, rows.subarray(0, count)) : cells;
        yield besideColumns(picked, width, stations.cellsAt(listed, numbers));
      }
      const firstIds = new Map<number, string>();
      for (const [cell, row] of rowOf) {
        const [text, other = text] = [cellText(cell), firstIds.get(row)];
        if (row >= 0 && firstIds.set(row, text) && normalName(other) !== normalName(text))
          remark(
            remarks.warnings,
            `${data.name}: ${quote(other)} and ${quote(text)} are taken for one station of ${list.name}. If they are two, list both.`,
          );
      }
      const unknown = [...rowOf].flatMap(([cell, row]) => (row < 0 ? quote(cellText(cell)) : []));
      if (unknown.length === 0) return;
      const problem = `${list.name} lacks ${counted(unknown.length, "station")} of ${data.name}: ${some(unknown)}.`;
      remark(remarks.warnings, `${problem} Their rows are left out. Add them to the list, or check --id.`);
    },
  };
}
