// The optimum of J(S̃(z), z) over the controls z, and the derivatives there.
import { InputError } from "../../errors.js";
import { counted, short } from "../../words.js";
import { newtonCg, stepped, truncatedCg, type NewtonState } from "../newton-cg.js";
import type { Inversion } from "../inversion.js";
import { soundSite, vectorOf, type Site } from "../target.js";
import type { Breathing } from "./calibration.js";
import type { ControlObjective } from "./control-problem.js";
import { studyOf } from "./study.js";

/** The objective through the cheap model, at one control. It lasts until the model is solved at another. */
export interface Reduced {
  /** j = ∇_u J */
  readonly stateGradient: Float64Array;
  gradient(): Promise<Float64Array>;
  /** S̃_zᵀ ∇_uu J times a change of the state. */
  pull(change: Float64Array): Promise<Float64Array>;
  hessian(direction: Float64Array, full: boolean): Promise<Float64Array>;
}

function finite(name: string, returned: ArrayLike<number>, { length }: Float64Array): Float64Array {
  const vector = vectorOf(`What objective.${name} returns`, returned, length);
  if (vector.every(Number.isFinite)) return vector;
  throw new InputError(`objective.${name} returned a number that is not finite.`);
}

export const costAt = ({ value, field }: Site, { state, control }: ControlObjective) =>
  state.value(value) + control.value(field);

export function reducedAt(site: Site, { state, control }: ControlObjective): Reduced {
  const { value: u, field: z } = site;
  const stateGradient = finite("state.gradient", state.gradient(u), u);
  const pull = (change: Float64Array) => site.vjp(finite("state.hessian", state.hessian(u, change), u));
  return {
    stateGradient,
    gradient: async () => stepped(await site.vjp(stateGradient), 1, finite("control.gradient", control.gradient(z), z)),
    pull,
    async hessian(direction, full) {
      const own = finite("control.hessian", control.hessian(z, direction), z);
      const first = stepped(await pull(await site.jvp(direction)), 1, own);
      return full ? stepped(first, 1, await site.hvp(stateGradient, direction)) : first;
    },
  };
}

const preconditionOf = (objective: ControlObjective) => (x: Float64Array) =>
  objective.precondition ? finite("precondition", objective.precondition(x), x) : x;

/** Far from the optimum the full Hessian is often indefinite. */
const GAUSS_NEWTON_STEPS = 5;

export interface SearchLimits {
  readonly tolerance: number;
  readonly maxIterations: number;
}

/** It throws unless the search converges, since the update rests on a gradient of 0. `visit` sees each iterate. */
export async function cheapOptimum(
  inversion: Inversion,
  from: NewtonState,
  { tolerance, maxIterations }: SearchLimits,
  visit: (search: NewtonState) => void,
): Promise<Float64Array> {
  const { objective } = studyOf(inversion.target);
  const first = await soundSite(inversion.target, from.position, "the start");
  if (first.order < 2)
    throw new InputError("The update needs the model's vjp and hvp. The hvp of a linear model returns zeros.");
  if (!Number.isFinite(costAt(first, objective)))
    throw new InputError("The objective's value is no finite number at the start.");

  async function at(position: Float64Array) {
    const site = await inversion.target.at(position);
    const cost = site ? costAt(site, objective) : NaN;
    if (!site || !Number.isFinite(cost)) return undefined;
    const { gradient, hessian } = reducedAt(site, objective);
    return {
      cost,
      gradient,
      hessian: (direction: Float64Array, iteration: number) =>
        inversion.breathe().then(() => hessian(direction, iteration >= GAUSS_NEWTON_STEPS)),
    };
  }
  const found = await newtonCg({ at, precondition: preconditionOf(objective) }, from, {
    tolerance,
    maxIterations,
    visit(search, cost, norm) {
      visit(search);
      inversion.report(`Newton step ${search.iterations}: cost ${short(cost, 6)}, gradient ${short(norm)}`, 0);
    },
  });
  if (found.stop === "converged") return found.position;
  const remedy =
    found.stop === "iteration-limit" ? "Raise maxIterations." : "Test the derivatives of the model and the objective.";
  throw new InputError(
    `The cheap optimum was not reached in ${counted(found.iterations, "Newton step")}, so the expensive solver was not called. ${remedy}`,
  );
}

/** H⁻¹b, with the full reduced Hessian. */
export async function solveHessian(
  objective: ControlObjective,
  optimum: Reduced,
  b: Float64Array,
  tolerance: number,
  pace?: Breathing,
): Promise<Float64Array> {
  async function times(x: Float64Array): Promise<Float64Array> {
    await pace?.breathe();
    return optimum.hessian(x, true);
  }
  const { solution, stop } = await truncatedCg(times, b, tolerance, 1000 + 10 * b.length, preconditionOf(objective));
  if (stop === "converged") return solution;
  throw new InputError(
    stop === "negative-curvature"
      ? "The objective does not curve upwards in every direction at the cheap optimum. Regularise it, or try another start."
      : "A solve with the objective's Hessian did not converge. Give objective.precondition, or raise tolerance.",
  );
}
