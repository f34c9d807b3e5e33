// Tests a model's derivatives against differences of the one below, and against each other.
import { InputError } from "../errors.js";
import type { Random } from "../numerics/random.js";
import { dotProduct } from "../numerics/small-matrix.js";
import { short } from "../words.js";
import { stepped } from "./newton-cg.js";
import type { Answer, ForwardModel, Linearization } from "./problem.js";
import { vectorOf } from "./target.js";

export interface DerivativeCheck {
  /** "adjoint" compares `jvp` with `vjp`, and "symmetry" `hvp` with itself. The others are compared with differences. */
  readonly name: "jvp" | "vjp" | "adjoint" | "hvp" | "symmetry";
  /** Relative. Of differences, at the step that agrees best. */
  readonly error: number;
  readonly passed: boolean;
  /** For `jvp`, `vjp` and `hvp`: the order of Taylor's remainder. It is 2 if they are right and 1 if not, or NaN if it vanishes. */
  readonly slope?: number;
}

export interface DerivativeReport {
  readonly passed: boolean;
  readonly checks: readonly DerivativeCheck[];
  /** Which method is wrong, and the likely cause. */
  readonly faults: readonly string[];
}

const STEPS = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7];

const normOf = (x: Float64Array) => Math.sqrt(dotProduct(x, x));
const distance = (a: Float64Array, b: Float64Array) => normOf(stepped(a, -1, b));

/** A function of the step along one direction, with its claimed derivative at 0. */
interface Path {
  readonly centre: Float64Array;
  readonly claimed: Float64Array;
  /** Ahead and behind, for each of the steps at which the model could be solved. */
  readonly sides: { readonly step: number; readonly ahead: Float64Array; readonly behind: Float64Array }[];
}

/** `floor` is the size below which a derivative counts as 0. */
function compared({ centre, claimed, sides }: Path, floor: number) {
  const trials = sides.map(({ step, ahead, behind }) => {
    const difference = stepped(ahead, -1, behind).map((value) => value / (2 * step));
    const error =
      distance(difference, claimed) / Math.max(normOf(difference), normOf(claimed), floor, Number.MIN_VALUE);
    return {
      step,
      error: Number.isNaN(error) ? Infinity : error,
      difference,
      remainder: distance(ahead, stepped(centre, step, claimed)),
    };
  });
  const best = trials.reduce((a, b) => (b.error < a.error ? b : a));
  const clear = trials.filter(({ step, remainder }) => step >= 1e-4 && remainder > 1e-11 * normOf(centre)).slice(-2);
  const slope =
    clear.length < 2
      ? NaN
      : Math.log(clear[0].remainder / clear[1].remainder) / Math.log(clear[0].step / clear[1].step);
  // For a wrong derivative the best step is an accident.
  const { difference } = trials.findLast(({ step }) => step >= 1e-4) ?? best;
  const factor = dotProduct(claimed, difference) / dotProduct(difference, difference);
  const isScaled =
    claimed.length > 1 &&
    distance(
      claimed,
      difference.map((value) => factor * value),
    ) <
      1e-4 * normOf(claimed);
  return { error: best.error, slope, hint: isScaled ? ` It is ${short(factor, 4)} times what it should be.` : "" };
}

/** `direction` draws a change of the field, of a size over which the model is not wildly nonlinear. */
export async function derivativeReport(
  model: ForwardModel,
  field: Float64Array,
  direction: () => Float64Array,
  random: Random,
  tolerance: number,
): Promise<DerivativeReport> {
  const valueOf = (linear: Linearization) => vectorOf("The value that the model's linearize returns", linear?.value);
  const here = await model.linearize(field.slice());
  const value = valueOf(here);
  if (!here.jvp && !here.vjp)
    throw new InputError("The model has neither a jvp nor a vjp, so there is nothing to check.");
  const taken = async (method: string, answer: Answer | undefined, length = field.length) =>
    answer && vectorOf(`What the model's ${method} returns`, await answer, length);
  // One product could agree by chance, so `vjp` is tried with three sets of weights.
  const [along, across, weights] = [direction(), direction(), [0, 1, 2].map(() => random.normals(value.length))];
  const weighed = (outputs: Float64Array) => Float64Array.from(weights, (w) => dotProduct(w, outputs));
  const tangent = await taken("jvp", here.jvp?.(along), value.length);
  const pulls: Float64Array[] = [];
  for (const w of here.vjp ? weights : []) pulls.push((await taken("vjp", here.vjp?.(w))) as Float64Array);
  const [second, crossed] = [
    await taken("hvp", here.hvp?.(weights[0], along)),
    await taken("hvp", here.hvp?.(weights[0], across)),
  ];

  const sides: { step: number; values: Float64Array[]; pulls: Float64Array[] }[] = [];
  for (const step of STEPS) {
    const side: (typeof sides)[number] = { step, values: [], pulls: [] };
    for (const sign of [1, -1]) {
      const there = await Promise.resolve()
        .then(() => model.linearize(stepped(field, sign * step, along)))
        .catch(() => undefined);
      if (there) side.values.push(valueOf(there));
      if (there && second) side.pulls.push((await taken("vjp", there.vjp?.(weights[0]))) ?? field);
    }
    if (side.values.length === 2) sides.push(side);
  }
  if (sides.length === 0) throw new InputError("The forward solve failed at every field near the one that is checked.");

  const [checks, faults]: [DerivativeCheck[], string[]] = [[], []];
  function note(
    name: DerivativeCheck["name"],
    found: { error: number; slope?: number; hint?: string },
    fault?: string,
  ): boolean {
    const { hint = "", ...figures } = found;
    const passed = found.error <= tolerance;
    checks.push({ name, passed, ...figures });
    if (!passed && fault) faults.push(fault.replace("#", short(found.error, 2)) + hint);
    return passed;
  }
  const path = (
    centre: Float64Array,
    claimed: Float64Array,
    of: (side: (typeof sides)[number]) => Float64Array[],
  ): Path => ({
    centre,
    claimed,
    sides: sides.map((side) => ({ step: side.step, ahead: of(side)[0], behind: of(side)[1] })),
  });
  const gap = (a: Float64Array, b: Float64Array) => ({
    error: distance(a, b) / Math.max(normOf(a), normOf(b), Number.MIN_VALUE),
  });
  const pulledAlong = Float64Array.from(pulls, (pull) => dotProduct(pull, along));

  if (tangent)
    note(
      "jvp",
      compared(
        path(value, tangent, (side) => side.values),
        0,
      ),
      "jvp is wrong: it is # away from the differences of the value.",
    );
  const isAdjointRight =
    pulls.length > 0 &&
    note(
      "vjp",
      compared(
        path(weighed(value), pulledAlong, (side) => side.values.map(weighed)),
        0,
      ),
      "vjp is wrong: it is # away from the differences of the value. It must be the plain transpose, with no mass matrix.",
    );
  if (tangent && pulls.length > 0) {
    const isAlone = faults.length === 0;
    const agree = note(
      "adjoint",
      gap(weighed(tangent), pulledAlong),
      isAlone ? "vjp is not the transpose of jvp: they are # apart." : undefined,
    );
    if (agree && faults.length === 2)
      faults.push(
        "jvp and vjp agree with each other, so they share the fault, or the value is not smooth to the tolerance.",
      );
  }
  if (second && crossed && isAdjointRight) {
    const isRight = note(
      "hvp",
      compared(
        path(pulls[0], second, (side) => side.pulls),
        1e-3 * normOf(pulls[0]),
      ),
      "hvp is wrong: it is # away from the differences of vjp.",
    );
    const products = [dotProduct(across, second), dotProduct(along, crossed)];
    const error =
      Math.abs(products[0] - products[1]) /
      Math.max(
        (normOf(across) * normOf(second)) / Math.sqrt(field.length),
        ...products.map(Math.abs),
        1e-3 * Math.abs(pulledAlong[0]),
        Number.MIN_VALUE,
      );
    note("symmetry", { error }, isRight ? "hvp is not symmetric: its two orders are # apart." : undefined);
  } else if (second) faults.push("hvp can be checked only with a vjp that is right.");
  return { passed: faults.length === 0, checks, faults };
}
