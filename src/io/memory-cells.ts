import { InputError } from "../errors.js";
import type { Cells } from "./table-builder.js";

/** What is used of an Apache Arrow table. */
export interface ArrowTable {
  readonly numRows: number;
  readonly schema: { readonly fields: readonly { readonly name: string; readonly type?: unknown }[] };
  getChild(name: string): { get(index: number): unknown } | null;
}

/** An array of rows, an object of columns, or an Arrow table. */
export type MemoryTable = readonly object[] | Readonly<Record<string, ArrayLike<unknown>>> | ArrowTable;

interface Access {
  readonly header: readonly string[];
  readonly rows: number;
  readonly cell: (row: number, column: number) => unknown;
  readonly columns?: readonly ArrayLike<unknown>[];
}

const isArrow = (source: object): source is ArrowTable => typeof (source as ArrowTable).getChild === "function";

function accessTo(source: MemoryTable, name: string): Access {
  if (Array.isArray(source)) {
    const rows = source as readonly (Record<string, unknown> | undefined)[];
    if (rows.length === 0) throw new InputError(`${name} has no rows.`);
    const names = new Set<string>();
    for (const row of rows) for (const key in row) names.add(key);
    const header = [...names];
    return { header, rows: rows.length, cell: (row, k) => rows[row]?.[header[k]] };
  }
  if (isArrow(source)) {
    const { fields } = source.schema;
    const vectors = fields.map((field) => source.getChild(field.name));
    // Arrow hands out dates and timestamps as milliseconds.
    const dated = fields.map(({ type }) => /^(Date|Timestamp)/.test(String(type)));
    const cell = (row: number, k: number) => {
      const value = vectors[k]?.get(row);
      return dated[k] && typeof value === "number" ? new Date(value) : value;
    };
    return { header: fields.map((field) => field.name), rows: source.numRows, cell };
  }
  const entries = Object.entries(source as Record<string, ArrayLike<unknown> | undefined>);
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
  return { header: entries.map(([key]) => key), rows, columns, cell: (row, k) => columns[k][row] };
}

/** A caller's table, whose rows count from 0. Messages call it `name`. */
export function memoryCells(source: MemoryTable, name: string): Cells & { readonly header: readonly string[] } {
  const { header, rows, cell, columns } = accessTo(source, name);
  const numbers: Cells["numbers"] = (column, first, out) => {
    const whole = columns?.[column];
    if (whole instanceof Float64Array) out.set(whole.subarray(first, first + out.length));
    else {
      for (let i = 0; i < out.length; i++) {
        const value = cell(first + i, column);
        out[i] = typeof value === "number" ? value : NaN;
      }
    }
  };
  return { header, count: rows, cell, numbers };
}
