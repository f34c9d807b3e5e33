import type { Design } from "../../inference/design.js";
import type { Grid } from "../../inference/grid.js";
import type { CellMesh } from "../../mesh/mesh.js";
import type { Append } from "../files.js";

export interface SheetColumn {
  readonly name: string;
  /** A date is days since 1970. */
  readonly kind: "number" | "integer" | "date" | "text";
  /** The axis of a coordinate. A `result` is what was computed. */
  readonly role?: 0 | 1 | 2 | "time" | "result";
  readonly unit?: string;
  readonly description?: string;
  /** Of text: the bytes of the longest. */
  readonly width?: number;
}

/** Some rows, which last until the next are asked for. NaN is an empty cell. */
export interface Batch {
  readonly count: number;
  readonly columns: readonly (Float64Array | readonly string[])[];
  /** Which of the times it has, and the first of its cells or nodes. Points count on from one batch to the next. */
  readonly slice: number;
  readonly first: number;
  /** Of a grid: the rows that it covers wholly. */
  readonly gridRows?: readonly [from: number, to: number];
}

/** Results at points, or at each time on a grid or at a mesh's nodes. */
export interface Sheet extends Pick<Design, "radius" | "crs"> {
  readonly title: string;
  readonly columns: readonly SheetColumn[];
  /** At one time. */
  readonly places: number;
  /** As the column of the time has them. Points have none, and nor has a fit without time. */
  readonly times?: readonly number[];
  readonly grid?: Grid;
  readonly mesh?: CellMesh;
  readonly batches: AsyncIterable<Batch>;
}

export type SheetWriter = (append: Append, sheet: Sheet) => Promise<void>;

/** A column of a batch on its rows of the grid, with NaN off the mesh. */
export function rasterOf(
  { axes, index }: Grid,
  { first, gridRows: [from, to] = [0, 0], columns }: Batch,
  k: number,
): Float64Array {
  const width = axes[0].length;
  const raster = new Float64Array((to - from) * width).fill(NaN);
  (columns[k] as Float64Array).forEach((value, i) => (raster[index[first + i] - from * width] = value));
  return raster;
}

/** Makes names differ from each other and from those that are `taken`. */
export function distinctNames(names: readonly string[], taken: readonly string[] = []): string[] {
  const used = new Set(taken);
  return names.map((name) => {
    let own = name || "column";
    for (let k = 2; used.has(own); k++) own = `${name || "column"}_${k}`;
    used.add(own);
    return own;
  });
}
