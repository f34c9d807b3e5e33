// A symmetric elliptic problem A u = load with linear elements, where some nodes are held at given values.
import { freeFactor } from "../../fields/log-diffusion.js";
import type { Elements } from "../../mesh/assembly.js";
import { solveVector } from "../../sparse/solve-vector.js";
import type { Workspace } from "../../sparse/workspace.js";
import { addProductWith } from "./products.js";

/** Every vector is given at all the nodes, and every matrix by its values on the mesh's pattern. */
export interface Conditions {
  /** The nodes that are not held, in ascending order. */
  readonly free: Int32Array;
  /** The values of the others, and 0 at the free ones. */
  readonly held: Float64Array;
  /** The integrals of the source and the flux against the basis functions. */
  readonly load: Float64Array;
}

/** There is one factor. It is of the array A that was given last, and is made again for another. A must not change. */
export interface BoundaryValueProblem {
  readonly elements: Elements;
  /** u */
  state(a: Float64Array): Float64Array;
  /** x ← −A⁻¹x on the free nodes, and 0 on the others: the change of u that cancels a residual x. */
  cancel(a: Float64Array, x: Float64Array): Float64Array;
}

export function boundaryValueProblem(
  elements: Elements,
  { free, held, load }: Conditions,
  workspace: Workspace,
): BoundaryValueProblem {
  const { factor, refactor } = freeFactor(elements, free, workspace);
  const { position } = factor.analysis;
  const [work, isLifted] = [new Float64Array(free.length), held.some((value) => value !== 0)];
  const opposite = load.map((value) => -value);
  let factored: Float64Array | undefined;

  function cancel(a: Float64Array, x: Float64Array): Float64Array {
    if (a !== factored) {
      factored = undefined;
      refactor(a);
      factored = a;
    }
    for (let k = 0; k < free.length; k++) work[position[k]] = -x[free[k]];
    solveVector(factor, work, workspace);
    x.fill(0);
    for (let k = 0; k < free.length; k++) x[free[k]] = work[position[k]];
    return x;
  }

  function state(a: Float64Array): Float64Array {
    if (!isLifted) return cancel(a, opposite.slice());
    const u = cancel(a, addProductWith(elements.pattern, a, held, opposite.slice()));
    for (let i = 0; i < u.length; i++) u[i] += held[i];
    return u;
  }
  return { elements, state, cancel };
}
