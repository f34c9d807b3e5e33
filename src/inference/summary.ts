import type { KernelName } from "../dense/kernels.js";
import type { PreconditionerName } from "../domains/krylov/preconditioner.js";
import type { ModelName } from "../fields/models.js";
import { checkFit, type Check, type Examined, type Units } from "./checks.js";
import { edgeAtSites } from "./mesh-choice.js";
import type { Coordinator } from "./coordinator.js";
import { modelUnitOf, type Design, type Transform } from "./design.js";
import { HYPERPARAMETERS, namesOf, type HyperparameterName, type TailStatement } from "./hyperparameters.js";
import type { Method } from "./level.js";
import type { CurvatureKind } from "./mode.js";
import { fixedEffectsOf } from "./posterior.js";
import { Z_95 } from "./predict.js";
import { droppedRows, type DropReason, type Remarks } from "./remarks.js";
import { knotLabel, timeUnitOf } from "./timeline.js";

export const FORMAT_VERSION = 1;

/** The posterior mode and a 95% interval. A value that was held is `fixed`, and its interval is that point. */
export interface HyperparameterEstimate {
  estimate: number;
  lower: number;
  upper: number;
  unit: string;
  fixed: boolean;
}

/** `rangeTime` is there if the model has time, and `siteSd` if it has site effects. */
export type ByHyperparameter<T> = Record<"rangeSpace" | "sigma" | "noiseSd", T> &
  Partial<Record<"rangeTime" | "siteSd", T>>;

/** How RBMC was set, and the standard errors of what it estimated. */
export interface MonteCarlo {
  /** Why the method is rbmc. */
  reason: string;
  /** In layers of the precision matrix's graph. */
  overlap: { time: number; space: number };
  /** Of the posterior at the mode, and of each step of the search for it. */
  samples: number;
  searchSamples?: number;
  seed: number;
  preconditioner: PreconditionerName;
  /** The most that a solve or a draw took. */
  iterations: number;
  /** The relative standard errors of the field's variances: the largest, and their root mean square. */
  largestError: number;
  typicalError: number;
  logMarginalLikelihoodError: number | null;
  gradientError: ByHyperparameter<number>;
  /** The largest of an estimated hyperparameter, in its posterior deviations. The intervals allow for it. */
  modeError: number;
}

/** The contents of summary.json. */
export interface Summary {
  formatVersion: number;
  model: ModelName;
  method: Method;
  kernels: KernelName;
  runtime: string;
  workers: number;
  partitions: number;
  columns: { value: string; coordinates: string[]; time?: string; covariates: string[] };
  transform?: Transform;
  /** What x and y are in, as "EPSG:32632". */
  crs?: string;
  /** Rows that --where, --from or --to leave out do not count as dropped. */
  observations: { used: number; dropped: number; droppedByReason: Partial<Record<DropReason, number>>; sites: number };
  /** `edge` is the typical one at the sites. A mesh that was given, or covers a whole sphere, has no `margin`. */
  mesh: { nodes: number; triangles: number; edge: number; margin?: number; unit: string };
  /** Without time there is one knot, and nothing more. */
  time: { knots: number; step?: number; unit?: string; first?: string; last?: string };
  /** Of the field: nodes times knots. */
  unknowns: number;
  siteEffects: { on: boolean; reason: string };
  hyperparameters: ByHyperparameter<HyperparameterEstimate>;
  /** Which curvature at the mode the intervals come from. */
  curvature: CurvatureKind;
  priors: Partial<Record<HyperparameterName, TailStatement>> | "none";
  fixedEffects: Record<string, { mean: number; sd: number }>;
  /** What `logMarginalLikelihood` is. Where it is unavailable, it is null. */
  evidence: "exact" | "estimated" | "unavailable";
  logMarginalLikelihood: number | null;
  /** Of `logMarginalLikelihood`, by the logarithms of the hyperparameters. */
  gradient: ByHyperparameter<number>;
  /** Under rbmc. */
  monteCarlo?: MonteCarlo;
  converged: boolean;
  /** The steps and the evaluations on the whole problem, after the cheap levels. */
  iterations: number;
  evaluations: number;
  /** The choices that were made in reading the data. */
  notes: string[];
  checks: Check[];
  /** The messages of the checks that did not pass. */
  warnings: string[];
  seconds: { total: number; lastEvaluation: number };
}

export interface RunFacts extends Pick<Summary, "model" | "kernels" | "workers" | "runtime"> {
  readonly used: number;
  readonly remarks: Remarks;
  readonly lengthUnit: string;
}

/** The caller fills in the total time. */
export function summarise(estimate: Omit<Examined, "units">, facts: RunFacts): Summary {
  const { posterior, mode, logSd, mesh, sites, priors, sampled } = estimate;
  const { design } = posterior;
  const { timeline, transform } = design;
  const { theta, evidence } = mode.probe;
  const { remarks } = facts;
  const units: Units = { length: facts.lengthUnit, time: timeUnitOf(timeline), value: modelUnitOf(design) };
  const checks = [
    ...remarks.warnings.map((message) => ({ name: "data", passed: false, message })),
    ...checkFit({ ...estimate, units }),
  ];
  const names = namesOf(timeline !== undefined, sites.on);
  const byName = <T>(entry: (name: HyperparameterName) => T) =>
    Object.fromEntries(names.map((name) => [name, entry(name)])) as ByHyperparameter<T>;
  const knots = timeline?.knots ?? 1;
  const { errors } = evidence;
  const available = !Number.isNaN(evidence.value);
  const monteCarlo = sampled &&
    errors && {
      reason: sampled.reason,
      ...sampled.tuning,
      searchSamples: sampled.searchSamples,
      seed: sampled.seed,
      iterations: errors.iterations,
      largestError: errors.largest,
      typicalError: errors.typical,
      logMarginalLikelihoodError: available ? errors.value : null,
      gradientError: byName((name) =>
        Math.sqrt(errors.gradient[HYPERPARAMETERS.indexOf(name)][HYPERPARAMETERS.indexOf(name)]),
      ),
      modeError: sampled.modeError,
    };

  return {
    formatVersion: FORMAT_VERSION,
    model: facts.model,
    method: sampled ? "rbmc" : "exact",
    kernels: facts.kernels,
    runtime: facts.runtime,
    workers: facts.workers,
    partitions: estimate.parts,
    columns: {
      value: design.value,
      coordinates: [...design.coordinates],
      time: timeline?.column,
      covariates: design.covariates.map(({ name }) => name),
    },
    transform,
    crs: design.crs && `EPSG:${design.crs.code}`,
    observations: {
      used: facts.used,
      dropped: droppedRows(remarks),
      droppedByReason: remarks.dropped,
      sites: posterior.sites[0].length,
    },
    mesh: {
      nodes: mesh.space.nodes,
      triangles: posterior.mesh.triangles.length / 3,
      edge: edgeAtSites(mesh),
      margin: mesh.margin,
      unit: units.length,
    },
    time: timeline
      ? {
          knots,
          step: timeline.step,
          unit: units.time,
          first: knotLabel(timeline, 0),
          last: knotLabel(timeline, knots - 1),
        }
      : { knots },
    unknowns: mesh.space.nodes * knots,
    siteEffects: sites,
    hyperparameters: byName((name) => {
      const fixed = !mode.free.includes(name);
      const factor = fixed ? 1 : Math.exp(Math.min(300, Z_95 * logSd[mode.free.indexOf(name)]));
      const unit = name === "rangeSpace" ? units.length : name === "rangeTime" ? units.time : units.value;
      return { estimate: theta[name], lower: theta[name] / factor, upper: theta[name] * factor, unit, fixed };
    }),
    curvature: estimate.curvature,
    priors: priors ? Object.fromEntries(mode.free.map((name) => [name, priors[name]])) : "none",
    fixedEffects: fixedEffectsOf(posterior, estimate.borderMean),
    evidence: !sampled ? "exact" : available ? "estimated" : "unavailable",
    logMarginalLikelihood: available ? evidence.value : null,
    gradient: byName((name) => evidence.gradient[HYPERPARAMETERS.indexOf(name)]),
    monteCarlo,
    converged: mode.stop === "converged",
    iterations: mode.steps,
    evaluations: estimate.evaluations,
    notes: remarks.notes,
    checks,
    warnings: checks.flatMap(({ passed, message }) => (passed ? [] : message)),
    seconds: { total: 0, lastEvaluation: estimate.lastEvaluation },
  };
}

/** What a fit would take. */
export interface Forecast extends Pick<
  Summary,
  "model" | "method" | "kernels" | "workers" | "partitions" | "unknowns" | "siteEffects"
> {
  observations: { used: number; dropped: number };
  /** About the data. */
  warnings: string[];
  /** Under rbmc. */
  monteCarlo?: Pick<MonteCarlo, "overlap" | "samples" | "preconditioner">;
  mesh: { nodes: number };
  time: { knots: number };
  /** In bytes. `recomputed` is the share of the factor that would not be kept, to stay within the limit. */
  memory: { peak: number; limit: number; recomputed: number };
  seconds: { evaluation: number; total: number };
}

/** `spent` is the time that it took to get this far, which a fit would spend as well. */
export function forecastOf(
  { mesh, sites, method, parts, tuning, cost }: ReturnType<Coordinator["foresee"]>,
  { timeline }: Design,
  { model, kernels, workers, used, remarks }: RunFacts,
  limit: number,
  spent: number,
): Forecast {
  const [nodes, knots] = [mesh.space.nodes, timeline?.knots ?? 1];
  return {
    model,
    method,
    monteCarlo: tuning,
    kernels,
    workers,
    partitions: parts,
    observations: { used, dropped: droppedRows(remarks) },
    warnings: remarks.warnings,
    mesh: { nodes },
    time: { knots },
    unknowns: nodes * knots,
    siteEffects: sites,
    memory: { peak: cost.memory, limit, recomputed: cost.recomputed },
    seconds: { evaluation: cost.evaluationSeconds, total: spent + cost.seconds },
  };
}
