// The step without noise, by Newton's method.
import { short } from "../../words.js";
import type { Stepper } from "./stepper.js";
import { FilterError } from "./system.js";

const MAX_ITERATIONS = 25;
/** Of a correction, as a share of its species' size. A true Newton step of this size leaves only rounding error. */
const LAST_CORRECTION = 1e-9;
/** The error that an iteration with an old factor may leave. */
const MAX_ERROR = 1e-13;
/** The old factor is given up if a correction is more than this share of the one before. */
const MAX_CONTRACTION = 0.03;

export interface Advanced {
  readonly next: Float64Array;
  /** Where the Jacobian that served last was taken. */
  readonly factoredAt: Float64Array;
}

/** Subtracts a correction, and returns its largest share of a species' size. */
function correct(state: Float64Array, correction: Float64Array, nodes: number): number {
  const [sizes, changes]: number[][] = [[], []];
  for (let from = 0; from < state.length; from += nodes) {
    let [size, change] = [0, 0];
    for (let i = from; i < from + nodes; i++) {
      size = Math.max(size, Math.abs(state[i]), Math.abs((state[i] -= correction[i])));
      change = Math.max(change, Math.abs(correction[i]));
    }
    sizes.push(size);
    changes.push(change);
  }
  // A species that is all but absent has only the others' rounding error to show.
  const least = Math.max(1e-6 * Math.max(...sizes), Number.MIN_VALUE);
  return Math.max(...changes.map((change, a) => change / Math.max(sizes[a], least)));
}

/** The last step's factor usually finds the same root at a fraction of the cost. Undefined if it does not. */
function withOldFactor(stepper: Stepper, previous: Float64Array, at: Float64Array): Float64Array | undefined {
  const next = previous.slice();
  try {
    for (let last = NaN; ;) {
      const size = correct(next, stepper.solve(at, stepper.residual(previous, next)), stepper.system.mesh.nodes);
      if (stepper.isLinear || size <= MAX_ERROR) return next;
      if (Number.isNaN(size) || size > MAX_CONTRACTION * last) return undefined;
      if ((size * size) / last <= MAX_ERROR) return next;
      last = size;
    }
  } catch (error) {
    if (error instanceof FilterError) return undefined;
    throw error;
  }
}

export function advance(stepper: Stepper, previous: Float64Array, factoredAt: Float64Array): Advanced {
  const found = withOldFactor(stepper, previous, factoredAt);
  if (found) return { next: found, factoredAt };
  const next = previous.slice();
  let size = NaN;
  for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    const [residual, at] = [stepper.residual(previous, next), stepper.between(previous, next)];
    size = correct(next, stepper.solve(at, residual), stepper.system.mesh.nodes);
    if (size <= LAST_CORRECTION) return { next, factoredAt: at };
  }
  throw new FilterError(
    "newton-limit",
    `Newton's method did not converge in ${MAX_ITERATIONS} iterations: its last correction was ${short(size)} of the state. Check the jacobian, and whether an update has crossed a pole of the reaction, or try a smaller timeStep.`,
  );
}
