import type { KernelName } from "../dense/kernels.js";
import type { PreconditionerName } from "../domains/krylov/preconditioner.js";
import type { ModelName } from "../fields/models.js";
import { cellCounts } from "../mesh/mesh.js";
import { checkFit, type Check, type Examined, type Units } from "./checks.js";
import { edgeAtSites } from "./mesh-choice.js";
import type { Coordinator } from "./coordinator.js";
import { modelUnitOf, type Design, type Transform } from "./design.js";
import { fromFree, toFree, type TailStatement } from "./hyperparameters.js";
import type { LeaveOneOutScores } from "./leave-one-out.js";
import { marginalSummary, type MarginalSummary } from "./marginal-summary.js";
import type { Method } from "./level.js";
import type { CurvatureKind } from "./mode.js";
import { fixedEffectsOf, randomEffectsOf } from "./posterior.js";
import { Z_95 } from "./response.js";
import { droppedRows, type DropReason, type Remarks } from "./remarks.js";
import { shapeSummary, type ShapeSummary } from "./shape-summary.js";
import { knotLabel, timeUnitOf } from "./timeline.js";

export const FORMAT_VERSION = 1;

/** The posterior mode and a 95% interval. A value that was held is `fixed`, and its interval is that point. */
export interface HyperparameterEstimate {
  estimate: number;
  lower: number;
  upper: number;
  unit: string;
  fixed: boolean;
  /** With `integrate`. The interval is then this marginal's. */
  marginal?: MarginalSummary;
}

/** Which others there are follows from the model: `noiseSd` or the likelihood's own, `rangeTime`, `siteSd` and so on. */
export type ByHyperparameter<T> = Record<"rangeSpace" | "sigma", T> & Record<string, T>;

/** How the posterior was mixed over the hyperparameters. */
export interface Integration {
  /** Of the design, and with those that traced the marginals' tails. */
  points: number;
  evaluations: number;
  /** Whether each worker took whole points, or all shared each. */
  parallelOver: "points" | "matrix";
  /** log p(y), with the hyperparameters integrated out as well. */
  logEvidence: number;
}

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
export interface Summary extends ShapeSummary {
  formatVersion: number;
  model: ModelName;
  method: Method;
  kernels: KernelName;
  runtime: string;
  workers: number;
  partitions: number;
  columns: {
    value: string;
    coordinates: string[];
    time?: string;
    covariates: string[];
    random?: string[];
    offset?: string;
    trials?: string;
  };
  /** "gaussian", the name of another family, or that of the user's own. */
  likelihood: string;
  transform?: Transform;
  /** What x and y are in, as "EPSG:32632". */
  crs?: string;
  /** Rows that --where, --from or --to leave out do not count as dropped. */
  observations: { used: number; dropped: number; droppedByReason: Partial<Record<DropReason, number>>; sites: number };
  /**
   * `edge` is the typical one at the sites. A mesh that was given, or covers a whole sphere, has no `margin`. A volume has
   * `tetrahedra`, and 0 triangles.
   */
  mesh: { nodes: number; triangles: number; tetrahedra?: number; edge: number; margin?: number; unit: string };
  /** Without time there is one knot, and nothing more. */
  time: { knots: number; step?: number; unit?: string; first?: string; last?: string };
  /** Of the field: nodes times knots. */
  unknowns: number;
  siteEffects: { on: boolean; reason: string };
  hyperparameters: ByHyperparameter<HyperparameterEstimate>;
  /** Which curvature at the mode the intervals come from. */
  curvature: CurvatureKind;
  integration?: Integration;
  /** Those that are uniform are not listed. */
  priors: Partial<Record<string, TailStatement>> | "none";
  fixedEffects: Record<string, { mean: number; sd: number }>;
  /** By group and level. */
  randomEffects?: Record<string, Record<string, { mean: number; sd: number }>>;
  /** Of each row against what the others predict for it at the mode; of a sample of them, if they are many. */
  leaveOneOut?: LeaveOneOutScores;
  /** What `logMarginalLikelihood` is. Where it is unavailable, it is null. */
  evidence: "exact" | "estimated" | "unavailable";
  logMarginalLikelihood: number | null;
  /** Of `logMarginalLikelihood`, by the logarithms of the hyperparameters, the logit of one with two ends, or a flow itself. */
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
  const { posterior, mode, logSd, mesh, sites, catalogue, sampled, integrated } = estimate;
  const { design } = posterior;
  const { timeline, transform } = design;
  const { theta, evidence } = mode.probe;
  const { remarks } = facts;
  const units: Units = { length: facts.lengthUnit, time: timeUnitOf(timeline), value: modelUnitOf(design) };
  const checks = [
    ...remarks.warnings.map((message) => ({ name: "data", passed: false, message })),
    ...checkFit({ ...estimate, units }),
  ];
  const byName = <T>(entry: (name: string, index: number) => T) =>
    Object.fromEntries(mode.names.map((name, i) => [name, entry(name, i)])) as ByHyperparameter<T>;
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
      gradientError: byName((_, i) => Math.sqrt(errors.gradient[i][i])),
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
      random: design.groups.length > 0 ? design.groups.map(({ name }) => name) : undefined,
      offset: design.offset,
      trials: design.trials,
    },
    likelihood: design.likelihood?.name ?? "gaussian",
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
      ...cellCounts(posterior.mesh),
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
      const [own, at] = [catalogue[name], mode.free.indexOf(name)];
      const unit = { ...units, speed: `${units.length} per ${units.time.replace(/s$/, "")}`, none: "" }[own.unit];
      if (at < 0) return { estimate: theta[name], lower: theta[name], upper: theta[name], unit, fixed: true };
      const [marginal, reach] = [integrated?.marginals[at], Math.min(300, Z_95 * logSd[at])];
      const ends = [-1, 1].map(
        (side) => marginal?.quantile(0.5 + 0.475 * side) ?? toFree(own, theta[name]) + side * reach,
      );
      const [lower, upper] = ends.map((end) => fromFree(own, end));
      return {
        estimate: theta[name],
        lower,
        upper,
        unit,
        fixed: false,
        ...(marginal && { marginal: marginalSummary(own, marginal) }),
      };
    }),
    ...shapeSummary(estimate),
    curvature: estimate.curvature,
    integration: integrated && {
      points: integrated.points.length,
      evaluations: integrated.evaluations,
      parallelOver: integrated.apart ? "points" : "matrix",
      logEvidence: integrated.logEvidence,
    },
    priors: estimate.withPriors
      ? Object.fromEntries(mode.free.map((name) => [name, catalogue[name].statement]))
      : "none",
    fixedEffects: fixedEffectsOf(posterior, estimate.borderMean),
    randomEffects: design.groups.length > 0 ? randomEffectsOf(posterior, estimate.borderMean) : undefined,
    leaveOneOut: estimate.residuals?.scores,
    evidence: !sampled ? "exact" : available ? "estimated" : "unavailable",
    logMarginalLikelihood: available ? evidence.value : null,
    gradient: byName((_, i) => evidence.gradient[i]),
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
export interface DryRun extends Pick<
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
export function dryRunOf(
  { mesh, sites, method, parts, tuning, cost }: ReturnType<Coordinator["foresee"]>,
  { timeline }: Design,
  { model, kernels, workers, used, remarks }: RunFacts,
  limit: number,
  spent: number,
): DryRun {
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
