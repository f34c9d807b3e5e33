// Linear elements for −∇·(e^u ∇q) = f, where u is linear in each cell.
import { sequence } from "../../partitions/graph.js";
import { matrix } from "../dense/matrix.js";
import { InputError } from "../errors.js";
import { stiffnessOf, type Elements } from "../mesh/assembly.js";
import { analyse } from "../sparse/analysis.js";
import { allocateFactor, factorise, type Factor } from "../sparse/factor.js";
import { solve } from "../sparse/solve.js";
import { entryColumns } from "../sparse/sparse-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import { onAll, onFree, placesOf } from "./pencil.js";

/** Room for a tetrahedron's corners, and for those that derivatives repeat. */
const terms = new Float64Array(8);

/**
 * The mean of e^u over a simplex with these values at its n corners. With v = u − min u it is e^(min u) times the sum of
 * h_k(v)(n − 1)!/(k + n − 1)!, for the complete symmetric polynomials h_k. No term is negative, so nothing cancels.
 */
export function meanExponential(u: Float64Array, n = u.length): number {
  let least = u[0];
  for (let j = 1; j < n; j++) least = Math.min(least, u[j]);
  for (let j = 0; j < n; j++) terms[j] = 1;
  let sum = 1;
  for (let k = 1, term = 1; term > 1e-16 * sum; k++, sum += term) {
    const share = 1 / (k + n - 1);
    term = 0;
    for (let j = 0; j < n; j++) terms[j] = term += (u[j] - least) * share * terms[j];
  }
  return Math.exp(least) * sum;
}

/** One analysis and one factor for the `free` rows and columns of matrices, given by their values on the mesh's pattern. */
export function freeFactor(
  { pattern, nodes }: Elements,
  free: Int32Array,
  workspace: Workspace,
): { factor: Factor; refactor(whole: Float64Array): void } {
  const place = placesOf(nodes, free);
  const [rows, columns] = [pattern.row, entryColumns(pattern)].map((ends) => ends.map((node) => place[node]));
  const lower = sequence(rows.length).filter((p) => columns[p] >= 0 && rows[p] >= columns[p]);
  const [row, column] = [rows, columns].map((ends) => lower.map((p) => ends[p]));
  const factor = allocateFactor(analyse({ size: free.length, row, column }));
  const values = new Float64Array(lower.length);
  function refactor(whole: Float64Array): void {
    for (let e = 0; e < lower.length; e++) values[e] = whole[lower[e]];
    if (factorise(factor, values, workspace).status !== "factored")
      throw new InputError("The coefficient e^u varies too widely for the diffusion equation to be solved.");
  }
  return { factor, refactor };
}

/** From a load at all the nodes to the solution at all the nodes. */
export type LoadSolver = (load: Float64Array) => Float64Array;

/**
 * q is 0 at the nodes that are not `free`, and nothing flows through the rest of the boundary. The result factors the
 * stiffness matrix for a nodal u. There is one analysis and one factor, so a solver lasts until the next call.
 */
export function logDiffusion(
  elements: Elements,
  free: Int32Array,
  workspace: Workspace,
): (u: Float64Array) => LoadSolver {
  const { nodes, cells, dimension } = elements;
  const { factor, refactor } = freeFactor(elements, free, workspace);
  const [atCorners, unknowns] = [new Float64Array(dimension + 1), { nodes, free }];

  return (u) => {
    refactor(
      stiffnessOf(elements, (c) => {
        for (let k = 0; k <= dimension; k++) atCorners[k] = u[cells[c * (dimension + 1) + k]];
        return meanExponential(atCorners);
      }),
    );
    return (load) => onAll(unknowns, solve(factor, onFree(unknowns, matrix(1, nodes, load)), workspace)).data;
  };
}
