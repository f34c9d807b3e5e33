// Where a user's problem comes from, and whether it is one.
import { loadEntry, type ResolvedEntry } from "../../../runtime/entry.js";
import { InputError } from "../../errors.js";
import type { InverseProblem, Nuisance } from "../../inverse/problem.js";
import { targetOf, type Target } from "../../inverse/target.js";
import type { NoiseModel } from "../../numerics/noise-model.js";
import { numbers, requireKnown, whole } from "../arguments.js";
import { load, loadableOf } from "../runs/loading.js";
import type { ModuleExport } from "../runs/options.js";
import { isObject } from "../schema-parts.js";
import { requireOneMesh } from "./problem-mesh.js";

/** A module, which workers can load too; or the problem itself, which runs on the calling thread alone. */
export type ProblemSource = string | URL | ModuleExport | InverseProblem;

/** `methods` are names with spaces between them. */
export function requireMethods(name: string, given: unknown, methods: string): void {
  const missing = methods.split(" ").find((method) => !isObject(given) || typeof given[method] !== "function");
  if (missing) throw new InputError(`${name} must be an object with a function ${missing}.`);
}

export function checkedProblem(problem: unknown, name: string): InverseProblem {
  if (!isObject(problem) || !isObject(problem.model) || !isObject(problem.prior))
    throw new InputError(`${name} must be an object with a model and a prior.`);
  requireKnown(problem, "model prior priorMean mesh nuisance");
  const { model, prior } = problem;
  if (model instanceof Promise) throw new InputError("The model is a promise. Await it first.");
  if (typeof model.linearize !== "function") throw new InputError("The model needs a function linearize.");
  for (const method of ["applyRoot", "applyRootTransposed", "variances"])
    if (typeof prior[method] !== "function")
      throw new InputError(`The prior needs a function ${method}, as the fields have.`);
  whole("The prior's size", prior.size, 1);
  const checked = problem as unknown as InverseProblem;
  requireOneMesh(checked);
  return checked;
}

/** Checks what a user gave under a name, and makes a problem of it. */
export type ProblemReader = (given: unknown, name: string) => InverseProblem;

export const readerOf = async (reader?: ResolvedEntry): Promise<ProblemReader> =>
  reader ? loadEntry<ProblemReader>(reader) : checkedProblem;

export async function problemOf(source: unknown, read: ProblemReader = checkedProblem): Promise<InverseProblem> {
  const loadable = loadableOf(source);
  return loadable ? load(loadable, read) : read(source, "problem, unless it is a module,");
}

export const priorMeanOf = ({ prior, priorMean = 0 }: InverseProblem | Nuisance): Float64Array =>
  numbers(
    "priorMean",
    typeof priorMean === "number" ? new Float64Array(prior.size).fill(priorMean) : priorMean,
    prior.size,
  );

export const targetFor = (problem: InverseProblem, noise: NoiseModel): Target =>
  Object.assign(targetOf(problem.model, problem.prior, priorMeanOf(problem), noise), { nuisance: problem.nuisance });
