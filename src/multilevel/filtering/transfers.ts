// Briant and others, "A filtered multilevel Monte Carlo method for estimating the expectation of cell-centered
// discretized random fields". P copies a cell's value to its children, and R = Pᵀ adds theirs up. The filter S is
// [1 2 1]/4 along each axis, and mirrors the field at a wall. So along an axis S·P gives a child ¾ of its parent and ¼
// of the parent's neighbour on its side, and R·S is the transpose of that. An array may hold several fields in a row.
import { cellCount, coarsened, strideOf, type UniformGrid } from "./nested-grids.js";

/** One axis of an array: `count` coarse cells, or twice as many fine ones, that lie `stride` apart. */
interface Axis {
  readonly count: number;
  readonly stride: number;
  readonly periodic: boolean;
  /** The neighbour's share: ¼ with the filter, and 0 without. */
  readonly share: number;
}

function restrictAlong({ count, stride, periodic, share }: Axis, fine: Float64Array): Float64Array {
  const coarse = new Float64Array(fine.length / 2);
  const wrap = periodic ? (2 * count - 1) * stride : 0;
  for (let q = 0, p = 0; q < coarse.length;) {
    for (let i = 0; i < count; i++, p += stride) {
      const before = i > 0 ? -stride : wrap;
      const after = stride + (i + 1 < count ? stride : -wrap);
      for (const end = q + stride; q < end; q++, p++)
        coarse[q] = (1 - share) * (fine[p] + fine[p + stride]) + share * (fine[p + before] + fine[p + after]);
    }
  }
  return coarse;
}

function prolongAlong({ count, stride, periodic, share }: Axis, coarse: Float64Array): Float64Array {
  const fine = new Float64Array(2 * coarse.length);
  const wrap = periodic ? (count - 1) * stride : 0;
  for (let q = 0, p = 0; q < coarse.length;) {
    for (let i = 0; i < count; i++, p += stride) {
      const before = i > 0 ? -stride : wrap;
      const after = i + 1 < count ? stride : -wrap;
      for (const end = q + stride; q < end; q++, p++) {
        fine[p] = (1 - share) * coarse[q] + share * coarse[q + before];
        fine[p + stride] = (1 - share) * coarse[q] + share * coarse[q + after];
      }
    }
  }
  return fine;
}

export type GridMap = (values: Float64Array) => Float64Array;

/** Restriction halves the first axis first and prolongation doubles it last, so both meet the coarse grid's strides. */
function axesOf(fine: UniformGrid, filtered: boolean): Axis[] {
  const [coarse, share] = [coarsened(fine), filtered ? 0.25 : 0];
  return coarse.cells.map((count, k) => ({ count, stride: strideOf(coarse, k), periodic: coarse.periodic[k], share }));
}

/** R·S or R, from a grid to the one below. */
export function restriction(fine: UniformGrid, filtered: boolean): GridMap {
  const axes = axesOf(fine, filtered);
  return (values) => axes.reduce((x, axis) => restrictAlong(axis, x), values);
}

/** S·P or P, to a grid from the one below. */
export function prolongation(fine: UniformGrid, filtered: boolean): GridMap {
  const axes = axesOf(fine, filtered);
  return (values) => axes.reduceRight((x, axis) => prolongAlong(axis, x), values);
}

/** R·F·P over the squared number of a cell's children. Of all coarse F₀, it brings P·F₀·R nearest to F. */
export function galerkinCoarse(fine: UniformGrid, operator: GridMap): GridMap {
  const [restrict, prolong] = [restriction(fine, false), prolongation(fine, false)];
  const children = cellCount(fine) / cellCount(coarsened(fine));
  return (values) => restrict(operator(prolong(values))).map((value) => value / children ** 2);
}
