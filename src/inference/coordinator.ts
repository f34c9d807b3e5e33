import type { Span } from "../../partitions/time-slabs.js";
import type { Substructuring } from "../domains/substructuring.js";
import { InputError } from "../errors.js";
import { invertDefinite } from "../numerics/small-matrix.js";
import type { Checkpoint } from "./checkpoint.js";
import type { Design } from "./design.js";
import { roundingError } from "./evidence.js";
import { foresee, type Cost } from "./forecast.js";
import { coarseGeometry, stretchesOf } from "./hierarchy.js";
import { defaultPriors, namesOf, startingValues, type Hyperparameters, type Hyperpriors } from "./hyperparameters.js";
import { loadLevel, requireRoom, type Level, type ModelSettings } from "./level.js";
import { chooseMesh, type ChosenMesh, type MeshSettings } from "./mesh-choice.js";
import { curvatureAt, findMode, type CurvatureKind, type Foothold, type Mode, type Objective } from "./mode.js";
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
  checkpoint(checkpoint: Checkpoint): void;
}

export interface Estimate {
  readonly posterior: Posterior;
  readonly mode: Mode;
  /** Of the logarithm of each free hyperparameter. */
  readonly logSd: readonly number[];
  readonly curvature: CurvatureKind;
  /** A bound on the relative error from rounding. */
  readonly rounding: number;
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

/** How the climb proper begins. */
interface Opening {
  readonly sites: SiteChoice;
  readonly foothold: Foothold;
  /** The stretches of time still to climb; the last is the whole series. */
  readonly spans: readonly Span[];
}

/**
 * Finds the mode of the hyperparameters from a cold start. It climbs from a cheap level to the whole problem, and on
 * the way settles whether there are site effects, and fits the mesh to the spatial range.
 */
export class Coordinator {
  private mesh: ChosenMesh;
  private readonly ranges: number[] = [];
  private readonly priors?: Hyperpriors;
  private readonly coldStart: Foothold;

  constructor(
    private readonly solver: Substructuring,
    private readonly observations: Observations,
    private readonly design: Design,
    private readonly settings: Settings,
    private readonly listener: Listener,
  ) {
    const { spread, ordinary } = observations.regression;
    if (!(spread > 1e-13 * Math.hypot(...ordinary))) {
      const how = ordinary.length > 1 ? "an exact linear function of the covariates" : "constant";
      throw new InputError(`Column ${design.value} is ${how}, which leaves nothing for a field to explain.`);
    }
    this.mesh = chooseMesh(observations, settings.orders, design.radius, settings.mesh);
    const extent = extentOf(observations.points) || extentOf(this.mesh.space.mesh.vertices);
    const scales = { extent, step: settings.time.step, spread };
    this.priors = settings.priors === "none" ? undefined : { ...defaultPriors(scales), ...settings.priors };
    this.coldStart = { theta: startingValues(scales) };
  }

  /** The whole fit, from the start or from a checkpoint. */
  estimate(checkpoint?: Checkpoint): Estimate {
    const opening = checkpoint ? this.reopen(checkpoint) : this.open();
    const { sites, spans } = opening;
    let { foothold } = opening;
    for (let rung = 0; ;) {
      const span = spans[rung];
      const knots = span.to - span.from;
      const share = knots / this.observations.knots;
      const level = { geometry: this.mesh, span, siteEffects: sites.on, whole: rung === spans.length - 1 };
      const onStep = (reached: Foothold) =>
        this.listener.checkpoint({ sites, ranges: this.ranges, knots, foothold: reached });
      const climbed = this.climb(level, foothold, [0.1 + 0.18 * share, 0.1 + 0.9 * share], onStep);
      foothold = climbed.mode.foothold;
      if (this.adaptMesh(foothold.theta.rangeSpace)) continue;
      if (level.whole) return this.conclude(climbed, sites);
      rung++;
    }
  }

  /** What the whole problem would cost. Only the cheapest level is fitted, which settles the mesh and the sites. */
  foresee(checkpoint?: Checkpoint): { mesh: ChosenMesh; sites: SiteChoice; parts: number; cost: Cost } {
    const { sites, spans } = checkpoint ? this.reopen(checkpoint) : this.open();
    const { mesh, solver, observations, settings } = this;
    const level = { geometry: mesh, span: spans[spans.length - 1], siteEffects: sites.on, whole: true };
    const { loaded } = loadLevel(solver, observations, settings, level);
    const free = this.freeCount(sites.on);
    const extra = this.curvatureKind() === "observed" ? free : 0;
    const cost = foresee(loaded, mesh.space.nodes * observations.knots, solver.workspace.kernels, free > 0, extra);
    return { mesh, sites, parts: loaded.parts, cost };
  }

  private freeCount(siteEffects: boolean): number {
    return namesOf(this.observations.knots > 1, siteEffects).filter((name) => !(name in this.settings.fixed)).length;
  }

  private curvatureKind(): CurvatureKind {
    return this.mesh.space.nodes * this.observations.knots <= OBSERVED_CURVATURE_LIMIT ? "observed" : "quasi-newton";
  }

  private adaptMesh(range: number): boolean {
    const better = this.mesh.adapt(range);
    if (!better) return false;
    this.listener.note(`Meshed again for a range of ${Number(range.toPrecision(3))}: ${better.space.nodes} nodes.`);
    this.mesh = better;
    this.ranges.push(range);
    return true;
  }

  /** Fits the cheapest level, with and without site effects if that is open. */
  private open(): Opening {
    const { observations, settings, listener } = this;
    const { fixed } = settings;
    while (fixed.rangeSpace !== undefined && this.adaptMesh(fixed.rangeSpace));
    const preset = presetSiteEffects(settings.siteEffects, fixed, observations, this.mesh.space.nodes);
    const searching = !preset || this.freeCount(preset.on) > 0;
    const spans = searching ? stretchesOf(observations) : [{ from: 0, to: observations.knots }];
    const coarse = searching ? coarseGeometry(this.mesh, settings.orders, observations) : undefined;
    if (coarse || spans.length > 1) requireRoom(this.solver, observations, settings, this.mesh, preset?.on ?? false);

    const cheapest = (siteEffects: boolean, from: Foothold, fractions: [number, number]) =>
      this.climb({ geometry: coarse ?? this.mesh, span: spans[0], siteEffects, whole: false }, from, fractions).mode;
    let sites = preset;
    let below: Mode | undefined;
    if (!sites) {
      const on = cheapest(true, this.coldStart, [0, 0.05]);
      const off = cheapest(false, on.foothold, [0.05, 0.1]);
      sites = siteEffectsByEvidence(on.probe.evidence.value - off.probe.evidence.value);
      below = sites.on ? on : off;
    } else if (coarse || spans.length > 1) {
      below = cheapest(sites.on, this.coldStart, [0, 0.1]);
    }
    if (observations.knots > 1 && settings.siteEffects === "auto") {
      listener.note(`Site effects ${sites.on ? "on" : "off"}: ${sites.reason}.`);
    }
    const remeshed = below !== undefined && this.adaptMesh(below.foothold.theta.rangeSpace);
    const firstIsDone = spans.length > 1 && !coarse && !remeshed;
    return { sites, foothold: below?.foothold ?? this.coldStart, spans: firstIsDone ? spans.slice(1) : spans };
  }

  private reopen({ sites, ranges, knots, foothold }: Checkpoint): Opening {
    for (const range of ranges) this.adaptMesh(range);
    return { sites, foothold, spans: stretchesOf(this.observations).filter(({ from, to }) => to - from >= knots) };
  }

  private climb(level: Level, from: Foothold, [first, last]: [number, number], onStep?: (reached: Foothold) => void) {
    const { solver, observations, settings, listener } = this;
    const problem = loadLevel(solver, observations, settings, level);
    const { parts, repeated } = problem.loaded;
    if (repeated > 0)
      listener.note(
        `To stay within the memory, ${Math.round(100 * repeated)}% of the factor is computed anew in each pass.`,
      );
    const seconds: number[] = [];
    const times = observations.knots > 1 ? ` × ${level.span.to - level.span.from} times` : "";
    const onEvaluation = (time: number) => {
      const done = seconds.push(time);
      listener.step(
        `${level.geometry.space.nodes} nodes${times}, evaluation ${done}`,
        last - (last - first) * 0.8 ** done,
      );
    };
    const objective: Objective = { problem, fixed: settings.fixed, priors: this.priors, onEvaluation };
    const mode = findMode(objective, {
      from,
      precision: level.whole ? "final" : "rough",
      mostEvaluations: level.whole ? settings.mostEvaluations : ROUGH_EVALUATIONS,
      onStep,
    });
    return { objective, mode, seconds, parts };
  }

  private conclude({ objective, mode, seconds, parts }: ReturnType<Coordinator["climb"]>, sites: SiteChoice): Estimate {
    const { mesh, priors, observations } = this;
    const { theta, evidence } = mode.probe;
    const { centre, scale, ordinary } = observations.regression;
    const posterior: Posterior = {
      design: this.design,
      standardisation: { centre, scale, ordinary },
      mesh: mesh.space.mesh,
      rangeSpace: theta.rangeSpace,
      noiseSd: theta.noiseSd,
      sites: observations.siteCoordinates,
      siteEffects: sites.on ? { sd: theta.siteSd, ...mesh.locations } : undefined,
      mean: evidence.mean,
      records: this.solver.kept(),
      corner: evidence.cornerCovariance,
    };
    const lastEvaluation = seconds[seconds.length - 1];
    const rounding = roundingError(objective.problem, theta, posterior.records, posterior.corner);
    const [hessian, curvature] = curvatureAt(objective, mode, this.curvatureKind(), rounding);
    const logSd = invertDefinite(hessian).map((row, i) => Math.sqrt(row[i]));
    return { posterior, mode, logSd, curvature, rounding, priors, mesh, sites, parts, seconds, lastEvaluation };
  }
}
