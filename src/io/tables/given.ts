// What a caller hands in. These types are public, so they need none of Node's.

/** What is used of an Apache Arrow table. */
export interface ArrowTable {
  readonly numRows: number;
  readonly schema: { readonly fields: readonly { readonly name: string; readonly type?: unknown }[] };
  getChild(name: string): { get(index: number): unknown } | null;
}

/** An array of rows, an object of columns, or an Arrow table. */
export type MemoryTable = readonly object[] | Readonly<Record<string, ArrayLike<unknown>>> | ArrowTable;

/** A path or a list of paths, an array of rows, an object of columns, or an Arrow table. */
export type TableSource = string | readonly string[] | MemoryTable;

export interface NamedColumns {
  readonly lon?: string;
  readonly lat?: string;
  readonly x?: string;
  readonly y?: string;
  readonly z?: string;
  readonly time?: string;
}
