/** Calls of a model, counted in PDE solves: one for `linearize`, `jvp` and `vjp`, and two for `hvp`. */
export interface Solves {
  forward: number;
  tangent: number;
  adjoint: number;
  /** The forward solves that threw, or whose value was not finite. */
  failed: number;
  total: number;
}

export const noSolves = (): Solves => ({ forward: 0, tangent: 0, adjoint: 0, failed: 0, total: 0 });

export function addSolves(sum: Solves, more: Partial<Solves>): void {
  const { forward = 0, tangent = 0, adjoint = 0, failed = 0 } = more;
  sum.forward += forward;
  sum.tangent += tangent;
  sum.adjoint += adjoint;
  sum.failed += failed;
  sum.total += forward + tangent + adjoint;
}
