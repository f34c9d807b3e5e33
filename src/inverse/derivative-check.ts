// Judges a model's derivatives against differences of the one below, and against each other.
import { dotProduct, normOf } from "../numerics/small-matrix.js";
import { short } from "../words.js";
import type { DerivativeSamples, Products } from "./derivative-samples.js";
import { compared, differencesOf, gapOf, type Comparison } from "./differences.js";

export interface DerivativeCheck {
  /** "adjoint" compares `jvp` with `vjp`, and "symmetry" `hvp` with itself. The others are compared with differences. */
  readonly name: "jvp" | "vjp" | "adjoint" | "hvp" | "symmetry";
  /** Relative. Of differences, at the step that agrees best. */
  readonly error: number;
  /** The error that passes: the one that was asked for, or more if the model's own noise hides that. */
  readonly tolerance: number;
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

/** An error that may be a solver's, and one that no noise excuses. */
const [SLIGHT, MOST_EXCUSED] = [1e-3, 0.03];
/** An iteration that stops early is off by about so many times its departure from linearity, and at most by so many. */
const [USUAL_GROWTH, MOST_GROWTH] = [30, 3000];
/** A larger departure from linearity is no solver's. */
const MOST_ROUGHNESS = 0.1;

const NEEDS_VJP = "hvp can be checked only with a vjp that is right.";

type Finding = Pick<Comparison, "error"> & Partial<Comparison>;

/** What a model's solver shows of its own error. */
const roughnessOf = (...maps: (Products | undefined)[]) =>
  Math.max(0, ...maps.map((map) => map?.roughness ?? 0).filter((roughness) => roughness <= MOST_ROUGHNESS));

const excusedBy = (roughness: number, blur = 0) =>
  Math.min(Math.max(3 * blur + USUAL_GROWTH * roughness, Math.min(MOST_GROWTH * roughness, SLIGHT)), MOST_EXCUSED);

/** Between x·Ay and y·Bx, against the usual size of such a product for a random x. */
function crossedGap(x: Float64Array, ay: Float64Array, y: Float64Array, bx: Float64Array, floor = 0): number {
  const usual = (normOf(x) * normOf(ay)) / Math.sqrt(x.length);
  return gapOf(Float64Array.of(dotProduct(x, ay)), Float64Array.of(dotProduct(y, bx)), Math.max(usual, floor));
}

/** `floor` is the size below which a product counts as 0. */
function flawOf(name: string, { first, second, roughness }: Products, floor = 0): string | undefined {
  if (![first, second].every((product) => product.every(Number.isFinite)))
    return `${name} is wrong: it returns a number that is not finite.`;
  if (roughness > MOST_ROUGHNESS && normOf(first) > floor)
    return `${name} is wrong: it is not linear in its vector. Does it keep something from the call before?`;
  return undefined;
}

function disagreement(name: DerivativeCheck["name"], { error, blur = 0, factor }: Finding, roughness: number): string {
  const [method, other] = {
    jvp: ["jvp", "the differences of the value"],
    vjp: ["vjp", "the differences of the value"],
    adjoint: ["vjp", "the transpose of jvp"],
    hvp: ["hvp", "the differences of vjp"],
    symmetry: ["hvp", "its own transpose"],
  }[name];
  const finding = `it is ${short(error, 2)} away from ${other}.`;
  if (factor !== undefined) return `${method} is wrong: ${finding} It is ${short(factor, 4)} times what it should be.`;
  if (error <= Math.max(3 * blur, MOST_GROWTH * roughness))
    return `${method} is in doubt: ${finding} The model is so noisy that this may be its solver's error. Solve more accurately, and check again.`;
  if (error <= SLIGHT)
    return `${method} is in doubt: ${finding} If the model's solver is no more accurate than that, raise tolerance.`;
  return `${method} is wrong: ${finding}${method === "vjp" ? " It must be the plain transpose, with no mass matrix." : ""}`;
}

export function judgeDerivatives(samples: DerivativeSamples, asked: number): Omit<DerivativeReport, "passed"> {
  const { directions, weights, value, jvp, vjp, hvp, values, pulls } = samples;
  const [checks, faults]: [DerivativeCheck[], string[]] = [[], []];
  const [[along, across], roughness] = [directions, roughnessOf(jvp, vjp)];

  /** A check that is not `telling` fails for a fault that has been named already. */
  function passes(name: DerivativeCheck["name"], found: Finding, flaw?: string, telling = true): boolean {
    const { error, slope, blur } = found;
    const tolerance = Math.max(asked, excusedBy(roughness, blur));
    const passed = error <= tolerance && flaw === undefined;
    checks.push({ name, passed, error, tolerance, ...(slope !== undefined && { slope }) });
    if (!passed && telling) faults.push(flaw ?? disagreement(name, found, roughness));
    return passed;
  }

  if (jvp) passes("jvp", compared(value, jvp.first, values), flawOf("jvp", jvp));
  if (!vjp) return { checks, faults: hvp ? [...faults, NEEDS_VJP] : faults };

  const weighed = (outputs: Float64Array) => Float64Array.from(weights, (w) => dotProduct(w, outputs));
  const pulled = Float64Array.from([vjp.first, vjp.second, vjp.third], (pull) => dotProduct(pull, along));
  const sides = values.map(({ step, ahead, behind }) => ({ step, ahead: weighed(ahead), behind: weighed(behind) }));
  const found = compared(weighed(value), pulled, sides);
  // So few numbers may be steady by chance.
  const blur = Math.max(found.blur, differencesOf(values).blur);
  const isVjpRight = passes("vjp", { ...found, blur }, flawOf("vjp", vjp));
  const agree = jvp && passes("adjoint", { error: gapOf(weighed(jvp.first), pulled) }, undefined, faults.length === 0);
  if (agree && faults.length === 2)
    faults.push("jvp and vjp agree with each other, so they share the fault, or it lies in the value.");

  if (hvp && !isVjpRight) faults.push(NEEDS_VJP);
  if (hvp && isVjpRight) {
    const floor = 1e-3 * normOf(vjp.first);
    const isRight = passes("hvp", compared(vjp.first, hvp.first, pulls, floor), flawOf("hvp", hvp, floor));
    const error = crossedGap(across, hvp.first, along, hvp.second, 1e-3 * Math.abs(pulled[0]));
    passes("symmetry", { error }, undefined, isRight);
  }
  return { checks, faults };
}

/** Of a prior's root, first applied to z, and its transpose, first applied to x. */
export function rootFaults(z: Float64Array, root: Products, x: Float64Array, back: Products, asked: number): string[] {
  const error = crossedGap(x, root.first, z, back.first);
  if (error <= Math.max(asked, excusedBy(roughnessOf(root, back)))) return [];
  return [`The prior's applyRootTransposed is ${short(error, 2)} away from the transpose of its applyRoot.`];
}
