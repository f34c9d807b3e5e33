import { setImmediate } from "node:timers/promises";
import { sequence } from "../../../partitions/graph.js";
import { InputError } from "../../errors.js";
import { cellsOf, PIECE_ROWS, piecesOfColumns } from "./column-cells.js";
import type { ArrowTable, MemoryTable } from "./given.js";
import type { Cells, Source } from "./source.js";

type Access = Pick<Source, "header" | "pieces">;

const isArrow = (table: object): table is ArrowTable => typeof (table as ArrowTable).getChild === "function";

async function* piecesOfCells(rows: number, cell: Cells["cell"]): AsyncGenerator<Cells> {
  for (let from = 0; from < rows; from += PIECE_ROWS) {
    yield cellsOf(sequence(Math.min(PIECE_ROWS, rows - from), from), (row, column) => cell(from + row, column));
    await setImmediate();
  }
}

function accessTo(table: MemoryTable, name: string): Access {
  if (Array.isArray(table)) {
    const rows = table as readonly (Record<string, unknown> | undefined)[];
    if (rows.length === 0) throw new InputError(`${name} has no rows.`);
    const names = new Set<string>();
    for (const row of rows) for (const key in row) names.add(key);
    const header = [...names];
    return { header, pieces: () => piecesOfCells(rows.length, (row, k) => rows[row]?.[header[k]]) };
  }
  if (isArrow(table)) {
    const { fields } = table.schema;
    const vectors = fields.map((field) => table.getChild(field.name));
    // Arrow hands out dates and timestamps as milliseconds.
    const dated = fields.map(({ type }) => /^(Date|Timestamp)/.test(String(type)));
    // And a decimal as its digits alone.
    const scales = fields.map(({ type }) =>
      /^Decimal/.test(String(type)) ? (type as { scale: number }).scale : undefined,
    );
    const cell = (row: number, k: number) => {
      const value = vectors[k]?.get(row);
      if (scales[k] !== undefined && value) return Number(`${String(value)}e${-scales[k]}`);
      return dated[k] && typeof value === "number" ? new Date(value) : value;
    };
    return { header: fields.map((field) => field.name), pieces: () => piecesOfCells(table.numRows, cell) };
  }
  const entries = Object.entries(table as Record<string, ArrayLike<unknown> | undefined>);
  const rows = entries[0]?.[1]?.length ?? 0;
  for (const [key, column] of entries) {
    if (typeof column !== "object" || column?.length === undefined)
      throw new InputError(`${name}: column ${key} is not an array.`);
    if (column.length !== rows) {
      throw new InputError(
        `${name}: column ${key} has ${column.length} values, and column ${entries[0][0]} has ${rows}.`,
      );
    }
  }
  const columns = entries.map(([, column]) => column as ArrayLike<unknown>);
  return { header: entries.map(([key]) => key), pieces: () => piecesOfColumns(columns, rows, 0) };
}

/** A caller's table, whose rows count from 0. Messages call it `name`. */
export function memorySource(table: MemoryTable, name: string): Source {
  return { name, rowLabel: `${name}, index`, ...accessTo(table, name) };
}
