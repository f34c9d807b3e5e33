// Draws of ε = f(a, β) − f(a*, β) from the priors of both fields (Nicholson, Petra and Kaipio, "Estimation of the Robin
// coefficient field in a Poisson problem with uncertain conductivity field").
import { InputError } from "../../errors.js";
import { PURPOSE, randomOf } from "../../numerics/random.js";
import { counted } from "../../words.js";
import type { Nuisance } from "../problem.js";
import type { Inversion } from "../inversion.js";
import { addSolves } from "../solves.js";
import { vectorOf, type Target } from "../target.js";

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

/** A draw's stream gives the white noise of β first, and then that of a. */
const streamOf = (seed: number, draw: number) => randomOf({ seed, purpose: PURPOSE.field, draw }, LANE);

/** The β of a draw, which is made again and so need not be stored. */
export const fieldOfDraw = (target: Target, seed: number, draw: number): Float64Array =>
  target.fieldOf(streamOf(seed, draw).normals(target.size));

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
    const random = streamOf(seed, draw);
    errors.push(await errorOf(target, target.nuisance, random.normals(target.size), random.normals(columns)));
  }
  return errors;
}

/** Changing what this holds needs a new version of the checkpoints' format, and a migration. */
export interface ErrorState {
  /** One for each draw so far. */
  errors: ErrorDraw[];
}

export const succeeded = (error: ErrorDraw): error is Float64Array => typeof error !== "string";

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
  const { errors } = state;
  for await (const more of inversion.map<ErrorDraws, ErrorDraw[]>(task, inputs(errors.length))) {
    errors.push(...more);
    if (errors.length >= HOPELESS && !errors.some(succeeded)) break;
    inversion.report(`Approximation error: ${errors.length} of ${draws} draws`, errors.length / draws);
  }
  const tried = errors.slice(0, draws);
  const failures = tried.filter((error) => !succeeded(error));
  if (tried.length - failures.length >= 2) return;
  // A model that has been mended then starts afresh.
  if (errors.length <= draws) state.errors = [];
  throw new InputError(`${failures.length} of ${counted(tried.length, "draw")} failed. The last: ${failures.at(-1)}`);
}
