/** A box of equal cells, among which the first axis varies fastest. Each list has an entry for each axis. */
export interface UniformGrid {
  readonly cells: readonly number[];
  /** Of one cell. */
  readonly widths: readonly number[];
  /** An axis that is not periodic ends at walls. */
  readonly periodic: readonly boolean[];
}

const productOf = (factors: readonly number[]): number => factors.reduce((a, b) => a * b, 1);

export const cellCount = ({ cells }: UniformGrid): number => productOf(cells);
export const cellVolume = ({ widths }: UniformGrid): number => productOf(widths);

/** How far apart in the numbering neighbours along an axis are. */
export const strideOf = ({ cells }: UniformGrid, axis: number): number => productOf(cells.slice(0, axis));

/** A cell's number along each axis. */
export const placeOf = (grid: UniformGrid, cell: number): number[] =>
  grid.cells.map((count, axis) => Math.floor(cell / strideOf(grid, axis)) % count);

export const coarsened = ({ cells, widths, periodic }: UniformGrid): UniformGrid => ({
  cells: cells.map((count) => count / 2),
  widths: widths.map((width) => 2 * width),
  periodic,
});

/** From the coarsest to the finest. */
export const nestedGrids = (finest: UniformGrid, levels: number): UniformGrid[] =>
  levels === 1 ? [finest] : [...nestedGrids(coarsened(finest), levels - 1), finest];
