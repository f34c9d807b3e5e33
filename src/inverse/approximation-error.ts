// The statistics of ε = f(a, β) − f(a*, β) over the priors of both fields (Nicholson, Petra and Kaipio, "Estimation of the
// Robin coefficient field in a Poisson problem with uncertain conductivity field", equations 49 and 50).
import { InputError } from "../errors.js";
import { PURPOSE, randomOf } from "../numerics/random.js";
import { counted } from "../words.js";
import type { Nuisance } from "./problem.js";
import type { Inversion } from "./inversion.js";
import { addSolves } from "./solves.js";
import { vectorOf, type Target } from "./target.js";

export interface ErrorDraws {
  readonly seed: number;
  readonly first: number;
  readonly count: number;
  /** Of the nuisance field's white noise. */
  readonly columns: number;
}

/** ε, or why a solve failed. */
export type ErrorDraw = Float64Array | string;

/** Keeps these draws apart from a prior's own, which may be a simulated truth with the same seed. */
const LANE = 1;

async function errorOf(target: Target, nuisance: Nuisance, position: Float64Array, noise: Float64Array) {
  const { prior, priorMean = 0 } = nuisance;
  const other = vectorOf("What the nuisance prior's applyRoot returns", prior.applyRoot(noise), prior.size).map(
    (value, i) => value + (typeof priorMean === "number" ? priorMean : priorMean[i]),
  );
  const site = await target.at(position);
  if (!site) return String(target.failure);
  function failed(why: string): string {
    addSolves(target.solves, { failed: 1 });
    return (target.failure = why);
  }
  addSolves(target.solves, { forward: 1 });
  let returned: unknown;
  try {
    returned = await nuisance.predict(site.field.slice(), other);
  } catch (thrown) {
    return failed(thrown instanceof Error ? thrown.message : String(thrown));
  }
  const accurate = vectorOf("What nuisance.predict returns", returned, site.value.length);
  if (!accurate.every(Number.isFinite)) return failed("The accurate prediction is not finite.");
  return accurate.map((value, i) => value - site.value[i]);
}

export async function errorDraws(target: Target, { seed, first, count, columns }: ErrorDraws): Promise<ErrorDraw[]> {
  if (!target.nuisance) throw new InputError("A worker found no nuisance in the problem.");
  const errors: ErrorDraw[] = [];
  for (let draw = first; draw < first + count; draw++) {
    const random = randomOf({ seed, purpose: PURPOSE.field, draw }, LANE);
    errors.push(await errorOf(target, target.nuisance, random.normals(target.size), random.normals(columns)));
  }
  return errors;
}

/** Changing what this holds needs a new version of the checkpoints' format, and a migration. */
export interface ErrorState {
  /** Draws so far, and those of them whose solves succeeded. */
  tried: number;
  used: number;
  readonly mean: Float64Array;
  /** Σ (ε − mean)(ε − mean)ᵀ */
  readonly squares: Float64Array;
  /** The first draw that succeeded, by which a resumed run knows the accurate model again. */
  witness?: { readonly draw: number; readonly error: Float64Array };
}

export const errorStart = (outputs: number): ErrorState => ({
  tried: 0,
  used: 0,
  mean: new Float64Array(outputs),
  squares: new Float64Array(outputs * outputs),
});

/** Welford's update. */
function include(state: ErrorState, error: Float64Array): void {
  const { mean, squares } = state;
  const [gap, used] = [error.map((value, i) => value - mean[i]), ++state.used];
  for (let i = 0, p = 0; i < gap.length; i++) {
    mean[i] += gap[i] / used;
    for (let j = 0; j < gap.length; j++) squares[p++] += gap[i] * gap[j] * (1 - 1 / used);
  }
}

/** Draws in one task of a worker. */
const MOST_DRAWS = 4;

/** A run ends if so many draws fail before any succeeds. */
const HOPELESS = 20;

/** Draws are added in their order, so the number of workers changes nothing. */
export async function gatherErrors(
  inversion: Inversion,
  state: ErrorState,
  draws: number,
  columns: number,
): Promise<void> {
  const { seed, workers } = inversion;
  const width = workers > 1 ? Math.min(Math.ceil(draws / (8 * workers)), MOST_DRAWS) : 1;
  function* inputs(first: number): Generator<ErrorDraws> {
    for (; first < draws; first += width) yield { seed, first, count: Math.min(width, draws - first), columns };
  }
  const task = { module: import.meta.url, name: "errorDraws" };
  for await (const errors of inversion.map<ErrorDraws, ErrorDraw[]>(task, inputs(state.tried))) {
    for (const error of errors) {
      if (typeof error !== "string") {
        state.witness ??= { draw: state.tried, error };
        include(state, error);
      }
      state.tried++;
    }
    if (state.used === 0 && state.tried >= HOPELESS) break;
    inversion.report(`Approximation error: ${state.tried} of ${draws} draws`, state.tried / draws);
  }
  if (state.used >= 2) return;
  const message = `${state.tried - state.used} of ${counted(state.tried, "draw")} failed. The last: ${inversion.target.failure}`;
  // A model that has been mended then starts afresh.
  Object.assign(state, errorStart(state.mean.length), { witness: undefined });
  throw new InputError(message);
}
