// A Matérn field as a function of its noise, so that meshes which share the noise have nearly the same field.
import { matrix } from "../../dense/matrix.js";
import { maternModel } from "../../fields/matern.js";
import { MASS, onAll, onFree, OPERATOR, PencilSolver, pencilOf, type Pencil } from "../../fields/pencil.js";
import { elementsOf, massOf } from "../../mesh/assembly.js";
import type { Simplices } from "../../mesh/simplices.js";
import { diagonalOf } from "../../sparse/sparse-matrix.js";
import type { Workspace } from "../../sparse/workspace.js";

export interface LoadedField {
  /** At the nodes, from noise whose covariance is the mesh's mass matrix. */
  field(noise: Float64Array): Float64Array;
  /** With that matrix, on all the nodes. */
  solveMass(b: Float64Array): Float64Array;
}

export interface Stationary {
  readonly mesh: Simplices;
  /** Its mass is a multiple of the mesh's consistent one. */
  readonly pencil: Pencil;
  readonly beta: number;
  readonly scale: Float64Array;
  readonly workspace: Workspace;
}

/** Half a solve is no function of the noise alone. So all of β beyond a whole number of solves is a rational function. */
function wholeSolves(beta: number) {
  const whole = Math.max(1, Math.floor(beta + 1e-9));
  return { order: 2 * whole, fraction: Math.abs(beta - whole) < 1e-9 ? 0 : beta - whole };
}

/** u = scale·A^−β M⁻¹b for A = M⁻¹K: first K u₁ = b, and then K u_{i+1} = M u_i. */
export function loadedField({ mesh, pencil, beta, scale, workspace }: Stationary): LoadedField {
  const { order, rule } = maternModel(pencil, beta, {}, wholeSolves(beta));
  const elements = elementsOf(mesh);
  const mass = massOf(elements, "consistent");
  const solver = new PencilSolver(pencil, workspace);
  const plain = new PencilSolver(pencilOf(elements.pattern, mass, mass), workspace);
  const density =
    diagonalOf({ ...pencil.pattern, value: pencil.mass })[0] /
    diagonalOf({ ...elements.pattern, value: mass })[pencil.free?.[0] ?? 0];
  const factors = scale.map((own) => own * Math.sqrt(density));
  return {
    field(noise) {
      let x = solver.solve(OPERATOR, onFree(pencil, matrix(1, noise.length, noise)));
      for (let k = 2; k < order; k += 2) x = solver.solve(OPERATOR, solver.times("mass", x));
      const u = onAll(pencil, solver.apply(rule, x)).data;
      for (let i = 0; i < u.length; i++) u[i] *= factors[i];
      return u;
    },
    solveMass: (b) => plain.solve(MASS, matrix(1, b.length, b)).data,
  };
}
