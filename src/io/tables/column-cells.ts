import { setImmediate } from "node:timers/promises";
import { sequence } from "../../../partitions/graph.js";

import { widenSingle } from "../decimal.js";
import type { Cells } from "./source.js";

export const PIECE_ROWS = 1 << 14;

/** Cells that a function gives, as numbers, text, dates or nothing. */
export function cellsOf(rowNumber: Int32Array, cell: Cells["cell"]): Cells {
  const numbers: Cells["numbers"] = (column, first, out) => {
    for (let i = 0; i < out.length; i++) {
      const value = cell(first + i, column);
      out[i] = typeof value === "number" ? value : NaN;
    }
  };
  return { count: rowNumber.length, rowNumber, cell, numbers };
}

/** The rows of some columns of one length, in pieces, between which the event loop turns. */
export async function* piecesOfColumns(
  columns: readonly ArrayLike<unknown>[],
  rows: number,
  firstNumber: number,
): AsyncGenerator<Cells> {
  for (let from = 0; from < rows; from += PIECE_ROWS) {
    const numbering = sequence(Math.min(PIECE_ROWS, rows - from), firstNumber + from);
    const cells = cellsOf(numbering, (row, column) => columns[column][from + row]);
    const numbers: Cells["numbers"] = (column, first, out) => {
      const whole = columns[column];
      if (whole instanceof Float64Array) out.set(whole.subarray(from + first, from + first + out.length));
      else cells.numbers(column, first, out);
    };
    yield { ...cells, numbers };
    await setImmediate();
  }
}

/** A file's column of single precision, with the decimals that were meant. */
export const widened = (column: ArrayLike<unknown>): unknown[] =>
  Array.from(column, (value) => (typeof value === "number" ? widenSingle(value) : value));

/** Some rows of `cells`, in ascending order and perhaps repeated. */
export function pickRows(cells: Cells, rows: Int32Array): Cells {
  return {
    count: rows.length,
    rowNumber: rows.map((row) => cells.rowNumber[row]),
    cell: (row, column) => cells.cell(rows[row], column),
    numbers(column, first, out, mark) {
      if (out.length === 0) return;
      const all = new Float64Array(rows[first + out.length - 1] + 1 - rows[first]);
      cells.numbers(column, rows[first], all, mark);
      for (let i = 0; i < out.length; i++) out[i] = all[rows[first + i] - rows[first]];
    },
    placeOf: (row, column) => cells.placeOf?.(rows[row], column),
  };
}

/** `cells` with more columns after its first `columns`, which `more` counts from 0. */
export function besideColumns(cells: Cells, columns: number, more: Pick<Cells, "cell" | "numbers" | "placeOf">): Cells {
  return {
    count: cells.count,
    rowNumber: cells.rowNumber,
    cell: (row, k) => (k < columns ? cells.cell(row, k) : more.cell(row, k - columns)),
    numbers: (k, ...rest) => (k < columns ? cells.numbers(k, ...rest) : more.numbers(k - columns, ...rest)),
    placeOf: (row, k) => (k < columns ? cells.placeOf?.(row, k) : more.placeOf?.(row, k - columns)),
  };
}
