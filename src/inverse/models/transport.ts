// Implicit Euler steps of u_t − κΔu + v·∇u = 0 with no diffusion through the boundary, and their transposes.
import { matrix } from "../../dense/matrix.js";
import { InputError } from "../../errors.js";
import { assemble, massOf, stiffnessOf, type Elements } from "../../mesh/assembly.js";
import { dot, type Vector } from "../../mesh/mesh.js";
import { cornerGradients } from "../../mesh/simplices.js";
import { solveLu } from "../../sparse/lu-solve.js";
import { analyseLu, factoriseLu } from "../../sparse/lu.js";
import type { Workspace } from "../../sparse/workspace.js";
import { addProductWith, addTransposedProduct } from "./products.js";

export interface Transport {
  readonly diffusivity: number;
  /** In each cell. */
  readonly flow: readonly Vector[];
  readonly timeStep: number;
}

export type Steps = Readonly<Record<"forth" | "transposed", (u: Float64Array) => Float64Array>>;

/**
 * Galerkin least squares tests the whole residual with w + τ(v·∇w − κΔw) in each cell, where Δw is 0 for linear elements.
 * For the cell's length h along the flow, 1/τ² = (2|v|/h)² + (12κ/h²)², and 2|v|/h = Σ|v·∇φ_i|.
 */
export function transportSteps(
  elements: Elements,
  { diffusivity, flow, timeStep }: Transport,
  workspace: Workspace,
): Steps {
  const { pattern, nodes, dimension } = elements;
  const slopes = flow.map((v, c) => cornerGradients(elements, c).map((gradient) => dot(v, gradient)));
  const tau = flow.map((v, c) => {
    const rate = slopes[c].reduce((sum, slope) => sum + Math.abs(slope), 0);
    return rate > 0 ? 1 / Math.hypot(rate, (3 * diffusivity * rate ** 2) / dot(v, v)) : 0;
  });
  const [mass, stiffness, mean] = [massOf(elements, "consistent"), stiffnessOf(elements), 1 / (dimension + 1)];
  const carried = assemble(elements, (c) => (i) => tau[c] * slopes[c][i] * mean).map((value, p) => value + mass[p]);
  const advection = assemble(elements, (c) => (i, j) => (mean + tau[c] * slopes[c][i]) * slopes[c][j]);
  const value = carried.map((entry, p) => entry + timeStep * (advection[p] + diffusivity * stiffness[p]));
  const factor = factoriseLu(analyseLu({ ...pattern, value }), value, workspace);
  if (!factor) throw new InputError("A time step's matrix is singular to working precision. Shorten timeStep.");
  const solve = (b: Float64Array, transpose: boolean) =>
    solveLu(factor, matrix(1, nodes, b), transpose, workspace).data;
  return {
    forth: (u) => solve(addProductWith(pattern, carried, u, new Float64Array(nodes)), false),
    transposed: (p) => addTransposedProduct(pattern, carried, solve(p, true), new Float64Array(nodes)),
  };
}

/** The state after each of some rising numbers of steps. */
export function statesAfter({ forth }: Steps, counts: readonly number[], start: Float64Array): Float64Array[] {
  let [u, done] = [start, 0];
  return counts.map((count) => {
    for (; done < count; done++) u = forth(u);
    return u;
  });
}

/** The transpose of that map. `addLoad` adds the vector that meets state k. */
export function sweptBack(
  { transposed }: Steps,
  counts: readonly number[],
  nodes: number,
  addLoad: (k: number, p: Float64Array) => void,
): Float64Array {
  let p: Float64Array = new Float64Array(nodes);
  for (let k = counts.length - 1; k >= 0; k--) {
    addLoad(k, p);
    for (let left = counts[k]; left > (counts[k - 1] ?? 0); left--) p = transposed(p);
  }
  return p;
}
