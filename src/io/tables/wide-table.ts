import { remark } from "../../inference/remarks.js";
import { some } from "../../words.js";
import { besideColumns, PIECE_ROWS, pickRows } from "./column-cells.js";
import { hasColumn } from "./names.js";
import type { Cells, Source } from "./source.js";
import type { StationList } from "./stations.js";

/** The name of the ids in a table that was wide. */
const ID = "station";

/**
 * A table with a column for each station, as one with a row for each reading; nothing if it is not such a table. `id`
 * is what joins that to the list.
 */
export function lengthened(
  wide: Source,
  stations: StationList,
  value: string,
  givenId?: string,
): { source: Source; id: string } | undefined {
  if (hasColumn(wide.header, value)) return undefined;
  const listed = (column: number) =>
    [...wide.header.keys()].filter((k) => stations.rowsOf(column, wide.header[k]).length > 0);
  const column = stations.idColumns(givenId).find((k) => listed(k).length > 1);
  if (column === undefined) return undefined;
  const own = listed(column);
  const isStation = new Set(own);
  const width = wide.header.length;

  /** The readings of the rows from `from` on. */
  function readings(cells: Cells, from: number, rows: number): Cells {
    const rowOf = Int32Array.from({ length: rows * own.length }, (_, i) => from + Math.floor(i / own.length));
    const stationOf = (i: number) => own[i % own.length];
    return besideColumns(pickRows(cells, rowOf), width, {
      cell: (i, k) => (k === 0 ? wide.header[stationOf(i)] : cells.cell(rowOf[i], stationOf(i))),
      placeOf: (i) => `${wide.rowLabel} ${cells.rowNumber[rowOf[i]]}, column ${wide.header[stationOf(i)]}`,
      numbers(k, first, out, mark) {
        const one = new Float64Array(1).fill(NaN);
        for (let i = 0; i < out.length; i++) {
          if (k === 1) cells.numbers(stationOf(first + i), rowOf[first + i], one, mark);
          out[i] = one[0];
        }
      },
    });
  }

  const source: Source = {
    name: wide.name,
    rowLabel: wide.rowLabel,
    header: [...wide.header.map((name, k) => (isStation.has(k) || hasColumn([name], ID) ? "" : name)), ID, value],
    text: wide.text,
    async *pieces(columns, remarks) {
      remark(remarks.notes, `${wide.name} has a column for each station, whose cells are taken for ${value}.`);
      const unused = wide.header.filter((name, k) => name !== "" && !isStation.has(k) && !columns.includes(k));
      if (unused.length > 0) {
        const problem = `${stations.source.name} has no station for these columns of ${wide.name}: ${some(unused)}.`;
        remark(remarks.warnings, `${problem} They are left out. If they are stations, add them to the list.`);
      }
      const step = Math.ceil(PIECE_ROWS / own.length);
      for await (const cells of wide.pieces([...own, ...columns.filter((k) => k < width)], remarks))
        for (let from = 0; from < cells.count; from += step)
          yield readings(cells, from, Math.min(step, cells.count - from));
    },
  };
  return { source, id: `${ID}=${stations.source.header[column]}` };
}
