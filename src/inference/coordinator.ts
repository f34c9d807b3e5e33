import type { Substructuring } from "../domains/substructuring.js";
import { InputError } from "../errors.js";
import { invertDefinite } from "../numerics/small-matrix.js";
import type { Design } from "./design.js";
import { coarseGeometry, stretchesOf } from "./hierarchy.js";
import { defaultPriors, startingValues, type Hyperparameters, type Hyperpriors } from "./hyperparameters.js";
import { loadLevel, type Level, type ModelSettings } from "./level.js";
import { chooseMesh, type ChosenMesh, type MeshSettings } from "./mesh-choice.js";
import { curvatureAt, findMode, type CurvatureKind, type Mode, type Objective } from "./mode.js";
import { extentOf, type Observations } from "./observations.js";
import type { Posterior } from "./posterior.js";
import { presetSiteEffects, siteEffectsByEvidence, type SiteChoice } from "./site-choice.js";

export interface Settings extends ModelSettings {
  readonly mesh: MeshSettings;
  readonly siteEffects: "auto" | "on" | "off";
  readonly fixed: Partial<Hyperparameters>;
  /** Statements that replace the defaults. */
  readonly priors: Partial<Hyperpriors> | "none";
  /** On the whole problem. */
  readonly mostEvaluations: number;
}

export interface Listener {
  /** A choice that was made. */
  note(message: string): void;
  /** `fraction` is a rough guess at how much of the work is done. */
  step(message: string, fraction: number): void;
}

export interface Estimate {
  readonly posterior: Posterior;
  readonly mode: Mode;
  /** Of the logarithm of each free hyperparameter. */
  readonly logSd: readonly number[];
  readonly curvature: CurvatureKind;
  readonly priors?: Hyperpriors;
  readonly mesh: ChosenMesh;
  readonly sites: SiteChoice;
  readonly parts: number;
  /** How long each evaluation of the whole problem took. */
  readonly seconds: readonly number[];
  /** Of the evaluation at the mode. */
  readonly lastEvaluation: number;
}

/** Up to this many unknowns, intervals come from the observed curvature; beyond, from the search's own. */
const OBSERVED_CURVATURE_LIMIT = 100_000;
const ROUGH_EVALUATIONS = 30;

/**
 * Finds the mode of the hyperparameters from a cold start. It climbs from a cheap level to the whole problem, and on
 * the way settles whether there are site effects, and fits the mesh to the spatial range.
 */
export function estimate(
  solver: Substructuring,
  observations: Observations,
  design: Design,
  settings: Settings,
  listener: Listener,
): Estimate {
  const { orders, fixed } = settings;
  const { regression, knots } = observations;
  let mesh = chooseMesh(observations, orders, design.radius, settings.mesh);
  const extent = extentOf(observations.points) || extentOf(mesh.space.mesh.vertices);
  const scales = { extent, step: settings.time.step, spread: regression.spread };
  const priors = settings.priors === "none" ? undefined : { ...defaultPriors(scales), ...settings.priors };
  if (!(regression.spread > 1e-13 * Math.hypot(...regression.ordinary))) {
    const how = regression.scale.length > 1 ? "an exact linear function of the covariates" : "constant";
    throw new InputError(`Column ${design.value} is ${how}, which leaves nothing for a field to explain.`);
  }

  function adaptMesh(range: number): boolean {
    const better = mesh.adapt(range);
    if (better)
      listener.note(`Meshed again for a range of ${Number(range.toPrecision(3))}: ${better.space.nodes} nodes.`);
    mesh = better ?? mesh;
    return better !== undefined;
  }
  while (fixed.rangeSpace !== undefined && adaptMesh(fixed.rangeSpace));

  const preset = presetSiteEffects(settings.siteEffects, fixed, observations, mesh.space.nodes);
  const needed = [
    "rangeSpace",
    "sigma",
    "noiseSd",
    ...(knots > 1 ? ["rangeTime"] : []),
    ...(preset?.on ? ["siteSd"] : []),
  ];
  const allHeld = needed.every((name) => name in fixed);
  const spans = allHeld ? [{ from: 0, to: knots }] : stretchesOf(observations);
  const coarse = allHeld ? undefined : coarseGeometry(mesh, orders, observations);

  function climb(level: Level, below: Mode | undefined, fractions: [number, number]) {
    const problem = loadLevel(solver, observations, settings, level);
    const seconds: number[] = [];
    const size = `${level.geometry.space.nodes} nodes${knots > 1 ? ` × ${level.span.to - level.span.from} times` : ""}`;
    const onEvaluation = (time: number) => {
      const done = seconds.push(time);
      listener.step(`${size}, evaluation ${done}`, fractions[1] - (fractions[1] - fractions[0]) * 0.8 ** done);
    };
    const objective: Objective = { problem, fixed, priors, onEvaluation };
    const mode = findMode(objective, {
      start: below?.probe.theta ?? startingValues(scales),
      below,
      precision: level.whole ? "final" : "rough",
      mostEvaluations: level.whole ? settings.mostEvaluations : ROUGH_EVALUATIONS,
    });
    return { objective, mode, seconds, parts: problem.parts };
  }

  const cheapest = (siteEffects: boolean) => ({ geometry: coarse ?? mesh, span: spans[0], siteEffects, whole: false });
  let sites = preset;
  let below: Mode | undefined;
  if (!sites) {
    const on = climb(cheapest(true), undefined, [0, 0.05]).mode;
    const off = climb(cheapest(false), on, [0.05, 0.1]).mode;
    sites = siteEffectsByEvidence(on.probe.evidence.value - off.probe.evidence.value);
    below = sites.on ? on : off;
  } else if (coarse || spans.length > 1) {
    below = climb(cheapest(sites.on), undefined, [0, 0.1]).mode;
  }
  if (knots > 1 && settings.siteEffects === "auto")
    listener.note(`Site effects ${sites.on ? "on" : "off"}: ${sites.reason}.`);

  // A coarse mesh may miss a short range, but it does show a long one.
  const changed = below !== undefined && adaptMesh(below.probe.theta.rangeSpace);
  const stillToClimb = spans.length > 1 && !coarse && !changed ? spans.slice(1) : spans;
  for (let rung = 0; ;) {
    const span = stillToClimb[rung];
    const whole = rung === stillToClimb.length - 1;
    const share = (span.to - span.from) / knots;
    const level = { geometry: mesh, span, siteEffects: sites.on, whole };
    const { objective, mode, seconds, parts } = climb(level, below, [0.1 + 0.18 * share, 0.1 + 0.9 * share]);
    below = mode;
    if (adaptMesh(mode.probe.theta.rangeSpace)) continue;
    if (!whole) {
      rung++;
      continue;
    }

    const { theta, evidence } = mode.probe;
    const { centre, scale, ordinary } = regression;
    const posterior: Posterior = {
      design,
      standardisation: { centre, scale, ordinary },
      mesh: mesh.space.mesh,
      rangeSpace: theta.rangeSpace,
      noiseSd: theta.noiseSd,
      sites: observations.siteCoordinates,
      siteEffects: sites.on ? { sd: theta.siteSd, ...mesh.locations } : undefined,
      mean: evidence.mean,
      records: solver.kept(),
      corner: evidence.cornerCovariance,
    };
    const lastEvaluation = seconds[seconds.length - 1];
    const small = mesh.space.nodes * knots <= OBSERVED_CURVATURE_LIMIT;
    const [hessian, curvature] = curvatureAt(objective, mode, small ? "observed" : "quasi-newton");
    const logSd = invertDefinite(hessian).map((row, i) => Math.sqrt(row[i]));
    return { posterior, mode, logSd, curvature, priors, mesh, sites, parts, seconds, lastEvaluation };
  }
}
