// Darcy's equations as they stand, [M(1/k) Bᵀ; B 0] [u; −p] = [−(given pressures); f], by MINRES. The preconditioner has
// two blocks: one for M, and a cycle of multigrid on B diag(M)⁻¹ Bᵀ.
import { matrix, type Matrix } from "../../dense/matrix.js";
import { selectKernels } from "../../dense/select.js";
import { BlockPool } from "../../krylov/block-pool.js";
import { symmetricGaussSeidel } from "../../krylov/gauss-seidel.js";
import { minres } from "../../krylov/minres.js";
import { multigrid } from "../../krylov/multigrid.js";
import { negated, type Operator, type Precondition } from "../../krylov/operator.js";
import { addProduct, multiplyRows, type SparseRows } from "../../krylov/sparse-operator.js";
import { diagonalOfRows, productOfRows, scaledRows, transposeRows } from "../../krylov/sparse-products.js";
import { faceMatrix, signedBlocks } from "./face-matrix.js";
import { MOST_ITERATIONS, stepsOf, TOLERANCE } from "./face-solvers.js";
import type { MixedSolve } from "./hybrid.js";
import type { MixedSpace } from "./space.js";

/** M is stood in for by so many symmetric Gauss–Seidel `sweeps`, or with none by its diagonal. */
export function saddlePointSolver(space: MixedSpace, sweeps: number): (k: Float64Array) => MixedSolve {
  const [fluxes, cells] = [space.fluxes.from.length, space.cells.volume.length];
  const [mass, blocks] = [faceMatrix(space, fluxes, "whole"), signedBlocks(space, () => 0)];
  const divergence: SparseRows = { start: space.start, column: space.flux, value: Float64Array.from(space.sign) };
  const gradient = transposeRows(divergence, fluxes);
  const top = ({ data }: Matrix) => matrix(1, fluxes, data.subarray(0, fluxes));
  const bottom = ({ data }: Matrix) => matrix(1, cells, data.subarray(fluxes));
  const operator: Operator = {
    size: fluxes + cells,
    apply(x, into) {
      addProduct(gradient, bottom(x).data, 1, multiplyRows(mass, top(x), top(into)).data);
      multiplyRows(divergence, top(x), bottom(into));
    },
  };
  const options = { tolerance: TOLERANCE, mostIterations: MOST_ITERATIONS, pool: new BlockPool() };

  return (k) => {
    mass.assemble(
      blocks,
      k.map((value) => 1 / value),
    );
    const reciprocal = diagonalOfRows(mass).map((entry) => 1 / entry);
    const byDiagonal: Precondition = (r, into) => {
      for (let f = 0; f < fluxes; f++) into.data[f] = reciprocal[f] * r.data[f];
    };
    const onFluxes = sweeps > 0 ? symmetricGaussSeidel(mass, sweeps) : byDiagonal;
    const onCells = multigrid(
      productOfRows(divergence, scaledRows(gradient, { left: reciprocal }), cells),
      selectKernels(),
    );
    const precondition: Precondition = (r, into) => {
      onFluxes(top(r), top(into));
      onCells(bottom(r), bottom(into));
    };
    return (load) => {
      const x = matrix(1, operator.size);
      x.data.set(negated(space.fluxes.pressure));
      x.data.set(load, fluxes);
      const iterations = stepsOf(minres(operator, precondition, x, options));
      return { flux: top(x).data, pressure: negated(bottom(x).data), iterations };
    };
  };
}
