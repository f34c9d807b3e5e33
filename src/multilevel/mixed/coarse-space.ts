// Mixed elements on agglomerates, after Lashuk and Vassilevski, "The construction of the coarse de Rham complexes with
// improved approximation properties". A trace is extended into its two agglomerates by the flow of least energy that has
// a constant divergence. So divergence commutes with prolongation, and constant fields stay in the space.
import type { Kernels } from "../../dense/kernels.js";
import { block, matrix, type Matrix } from "../../dense/matrix.js";
import { compressRows } from "../../krylov/sparse-products.js";
import type { SparseRows } from "../../krylov/sparse-operator.js";
import { sortByKey } from "../../sparse/sparse-matrix.js";
import { coarseFaces } from "./coarse-faces.js";
import { invertBlock } from "./invert-block.js";
import { newSpace, type Cells, type MixedSpace } from "./space.js";

/**
 * [M Bᵀ; B 0] of some cells, with the fluxes at their `place` and the cells from `firstCell` on. The last cell is left
 * out, since its balance follows from the others'.
 */
function saddleOf(fine: MixedSpace, members: Int32Array, place: Int32Array, firstCell: number, size: number): Matrix {
  const { start, flux, sign, blockStart, mass } = fine;
  const a = new Float64Array(size * size);
  members.forEach((c, k) => {
    for (let p = start[c], at = blockStart[c]; p < start[c + 1]; p++) {
      const i = place[flux[p]];
      for (let q = start[c]; q < start[c + 1]; q++) a[i * size + place[flux[q]]] += sign[p] * sign[q] * mass[at++];
      if (k + 1 < members.length) a[i * size + firstCell + k] = a[(firstCell + k) * size + i] = sign[p];
    }
  });
  return matrix(size, size, a);
}

/** Fills in the first `free` rows of x, so that those of a·x equal the load's. The load is overwritten. */
function solveInside(kernels: Kernels, a: Matrix, free: number, x: Matrix, load: Matrix): void {
  const inverse = matrix(free, free);
  for (let j = 0; j < free; j++) inverse.data.set(a.data.subarray(j * a.rows, j * a.rows + free), j * free);
  invertBlock(inverse.data, 0, free);
  kernels.gemm(-1, block(a, 0, 0, free, a.columns), false, x, false, 1, load);
  kernels.gemm(1, inverse, false, load, false, 0, block(x, 0, 0, free, x.columns));
}

/** The space on the agglomerates `cells`, and its basis in the fine one, with a row for each fine flux. */
export function coarseSpace(
  fine: MixedSpace,
  parent: Int32Array,
  cells: Cells,
  kernels: Kernels,
): { space: MixedSpace; prolongation: SparseRows } {
  const { fluxes, traces } = coarseFaces(fine.fluxes, parent, cells.volume.length);
  const space = newSpace(cells, fluxes);
  const entries = { row: new Array<number>(), column: new Array<number>(), value: new Array<number>() };
  const put = (f: number, g: number, x: number) =>
    void (entries.row.push(f), entries.column.push(g), entries.value.push(x));
  const traceOf = traces.flatMap((trace) => trace.basis.map(() => trace));
  for (const { fine: members, basis, first } of traces)
    basis.forEach((phi, k) => members.forEach((f, i) => put(f, first + k, phi[i])));

  const groups = sortByKey(parent, cells.volume.length);
  const place = new Int32Array(fine.fluxes.from.length);
  const { from, to } = fine.fluxes;
  cells.volume.forEach((volume, c) => {
    const members = groups.order.subarray(groups.start[c], groups.start[c + 1]);
    const [own, sign] = [space.flux, space.sign].map((all) => all.subarray(space.start[c], space.start[c + 1]));
    if (own.length === 0) return;
    const [inside, rim]: number[][] = [[], []];
    for (const cell of members) {
      for (const f of fine.flux.subarray(fine.start[cell], fine.start[cell + 1])) {
        if (f >= to.length || parent[from[f]] !== parent[to[f]]) rim.push(f);
        else if (from[f] === cell) inside.push(f);
      }
    }
    const free = inside.length + members.length - 1;
    inside.forEach((f, i) => (place[f] = i));
    rim.forEach((f, i) => (place[f] = free + i));
    const a = saddleOf(fine, members, place, inside.length, free + rim.length);
    const [x, load] = [matrix(a.rows, own.length), matrix(free, own.length)];
    own.forEach((g, j) => {
      const trace = traceOf[g];
      trace.fine.forEach((f, i) => (x.data[j * a.rows + place[f]] = sign[j] * trace.basis[g - trace.first][i]));
      for (let k = 0; k + 1 < members.length; k++)
        load.data[j * free + inside.length + k] = fine.cells.volume[members[k]] / volume;
    });
    if (free > 0) solveInside(kernels, a, free, x, load);
    own.forEach((g, j) => {
      inside.forEach((f, i) => put(f, g, sign[j] * x.data[j * a.rows + i]));
      // With the pressures at 0, xᵀ a x is the coarse mass.
      x.data.fill(0, j * a.rows + inside.length, j * a.rows + free);
    });
    const product = matrix(a.rows, own.length);
    kernels.gemm(1, a, false, x, false, 0, product);
    kernels.gemm(1, x, true, product, false, 0, matrix(own.length, own.length, space.mass, space.blockStart[c]));
  });
  return { space, prolongation: compressRows(from.length, fluxes.from.length, entries) };
}
