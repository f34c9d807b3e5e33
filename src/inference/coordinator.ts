import type { Span } from "../../partitions/time-slabs.js";
import type { Kernels } from "../dense/kernels.js";
import { InputError } from "../errors.js";
import type { Checkpoint } from "./checkpoint.js";
import type { Design } from "./design.js";
import { estimateOf, mixedEstimate, type Climbed, type Estimate } from "./estimate.js";
import { coarseGeometry, stretchesOf } from "./hierarchy.js";
import { catalogueOf, type Hyperparameters, type TailStatement } from "./hyperparameters.js";
import { LevelSearch, type Conclusion, type SearchContext } from "./level-search.js";
import { hyperparameterNames, LevelLoader, type Crew, type LeftOut, type Level } from "./level.js";
import { chooseMesh, type ChosenMesh, type MeshSettings } from "./mesh-choice.js";
import { CLEARLY_HIGHER, type Foothold, type Mode } from "./mode.js";
import { extentOf, type Observations } from "./observations.js";
import type { SamplingState } from "./sampling.js";
import { presetSiteEffects, siteEffectsByEvidence, type SiteChoice, type SiteSettings } from "./site-choice.js";

export interface Settings extends SiteSettings {
  readonly mesh: MeshSettings;

  /** Statements that replace the defaults. */
  readonly priors: Partial<Record<string, TailStatement>> | "none";
  /** Where the search of the whole problem is to start, in place of the cheap levels' mode. */
  readonly start?: Partial<Hyperparameters>;
}

export interface Listener {
  /** A choice that was made. */
  note(message: string): void;
  /** `fraction` is a rough guess at how much of the work is done. */
  step(message: string, fraction: number): void;
  checkpoint(checkpoint: Checkpoint): void;
}

/** How the climb proper begins. */
interface Opening {
  readonly sites: SiteChoice;
  readonly foothold: Foothold;
  /** The stretches of time still to climb; the last is the whole series. */
  readonly spans: readonly Span[];
}

/**
 * What lasts in the readings may go to a time-constant field or to a slow one in space and time, and the posterior can
 * have a mode for each. The cold start favours the first. This one leaves the time-constant field next to nothing.
 */
function otherStart(
  { theta }: Foothold,
  { spatialField, start, fixed }: Settings,
  knots: number,
): Foothold | undefined {
  if (!spatialField || knots === 1 || start || "spatialFieldSigma" in fixed) return undefined;
  return { theta: { ...theta, spatialFieldSigma: theta.spatialFieldSigma / 20 } };
}

/**
 * Finds the mode of the hyperparameters from a cold start. It climbs from a cheap level to the whole problem, and on
 * the way settles whether there are site effects, and fits the mesh to the spatial range.
 */
export class Coordinator {
  private mesh: ChosenMesh;
  private readonly ranges: number[] = [];
  private readonly climbs: Climbed[] = [];
  private readonly context: SearchContext;
  private readonly coldStart: Foothold;
  /** The search that the latest estimate came from. */
  private last?: { search: LevelSearch; conclusion: Conclusion };

  constructor(
    crew: Crew,
    private readonly observations: Observations,
    private readonly design: Design,
    private readonly settings: Settings,
    private readonly listener: Listener,
  ) {
    const { family } = settings;
    const { ordinary } = observations.regression;
    // On the scale of a logarithm or a logit, 1 is a natural size, and guesses from small counts vary far less.
    const spread = Math.max(observations.regression.spread, family && family.link !== "own" ? 1 : 0);
    if (!(spread > 1e-13 * Math.hypot(...ordinary))) {
      const how = ordinary.length > 1 ? "an exact linear function of the covariates" : "constant";
      throw new InputError(
        `Column ${design.value} is ${how}, which leaves nothing for a field to explain. Check --value and --covariates.`,
      );
    }
    this.mesh = chooseMesh(observations, design.radius, settings);
    const extent = extentOf(observations.points) || extentOf(this.mesh.space.mesh.vertices);
    const { dimension } = this.mesh.space;
    const scales = { dimension, extent, step: settings.time.step, spread, meanValue: observations.meanValue };
    const given = settings.priors === "none" ? {} : settings.priors;
    const defaults = Object.entries(
      catalogueOf(scales, { ...settings, timed: observations.knots > 1 }, family?.parameters),
    );
    const catalogue = Object.fromEntries(
      defaults.map(([name, own]) => [name, { ...own, statement: given[name] ?? own.statement }]),
    );
    const loader = new LevelLoader(
      crew,
      { ...observations, regression: { ...observations.regression, spread } },
      settings,
    );
    this.context = {
      crew,
      loader,
      settings,
      catalogue,
      withPriors: settings.priors !== "none",
      effects: ordinary.length,
    };
    this.coldStart = {
      theta: Object.fromEntries(defaults.map(([name, { start }]) => [name, start])) as Hyperparameters,
    };
  }

  /** The whole fit, from the start or from a checkpoint. */
  estimate(checkpoint?: Checkpoint): Estimate {
    const opening = checkpoint ? this.reopen(checkpoint) : this.open();
    const { sites, spans } = opening;
    let { foothold } = opening;
    let resumed = checkpoint?.sampling;
    for (let rung = 0; ; resumed = undefined) {
      const span = spans[rung];
      const knots = span.to - span.from;
      const share = knots / this.observations.knots;
      const level = { geometry: this.mesh, span, siteEffects: sites.on, whole: rung === spans.length - 1 };
      const onStep = (reached: Foothold, sampling?: SamplingState) =>
        this.listener.checkpoint({ sites, ranges: this.ranges, knots, foothold: reached, sampling });
      const { search, mode } = this.climb(level, foothold, [0.1 + 0.18 * share, 0.1 + 0.9 * share], onStep, resumed);
      foothold = mode.foothold;
      if (this.adaptMesh(this.shortestRange(foothold.theta))) continue;
      if (level.whole) return this.conclude(search, mode, sites);
      rung++;
    }
  }

  /** The latest estimate, mixed over the hyperparameters. */
  integrate(estimate: Estimate): Estimate {
    const { search, conclusion } = this.last as NonNullable<Coordinator["last"]>;
    if (conclusion.mode.free.length === 0) return estimate;
    const integrated = search.integrate(conclusion, (done) => this.listener.step(`integrating, ${done} points`, 0.99));
    return mixedEstimate(estimate, integrated, this.settings);
  }

  /** The fit without some rows, on the mesh of a whole fit and from its mode. */
  refit({ mode, sites }: Estimate, leftOut: LeftOut, fractions: [number, number]): Estimate {
    const span = { from: 0, to: this.observations.knots };
    const level = { geometry: this.mesh, span, siteEffects: sites.on, whole: true, leftOut };
    const { search, mode: found } = this.climb(level, mode.foothold, fractions);
    return this.conclude(search, found, sites);
  }

  /** What the whole problem would cost. Only the cheapest level is fitted, which settles the mesh and the sites. */
  foresee(kernels: Kernels, checkpoint?: Checkpoint) {
    const { sites, spans, foothold } = checkpoint ? this.reopen(checkpoint) : this.open();
    const level = { geometry: this.mesh, span: spans[spans.length - 1], siteEffects: sites.on, whole: true };
    return {
      mesh: this.mesh,
      sites,
      ...new LevelSearch(this.context, level).foresee(foothold.theta, this.observations.rows, kernels),
    };
  }

  /**
   * The mesh that the fit ends on. Of a large problem only the cheapest level is fitted, which nearly always settles
   * it.
   */
  finalMesh(): ChosenMesh {
    const isCheap =
      stretchesOf(this.observations).length === 1 || this.mesh.space.nodes * this.observations.knots < 1e5;
    if (!this.settings.mesh.mesh) this[isCheap ? "estimate" : "open"]();
    return this.mesh;
  }

  private freeCount(siteEffects: boolean): number {
    return hyperparameterNames(this.settings, siteEffects).filter((name) => !(name in this.settings.fixed)).length;
  }

  /** What the mesh must resolve. With time, a short lasting field is left to the site effects. */
  private shortestRange({ rangeSpace, spatialFieldRange }: Hyperparameters): number {
    return this.settings.spatialField && this.observations.knots === 1
      ? Math.min(rangeSpace, spatialFieldRange)
      : rangeSpace;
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
    const { observations, settings, listener, coldStart } = this;
    const { fixed } = settings;
    while (fixed.rangeSpace !== undefined && this.adaptMesh(fixed.rangeSpace));
    const preset = presetSiteEffects(settings, observations, this.mesh.space.nodes);
    const whole = { from: 0, to: observations.knots };
    const searching = !preset || (this.freeCount(preset.on) > 0 && !settings.start);
    const spans = searching ? stretchesOf(observations) : [whole];
    const coarse = searching ? coarseGeometry(this.mesh, settings.orders, observations) : undefined;
    if (coarse || spans.length > 1)
      this.context.loader.requireRoom({
        geometry: this.mesh,
        span: whole,
        siteEffects: preset?.on ?? false,
        whole: true,
      });

    const cheapest = (siteEffects: boolean, from: Foothold, fractions: [number, number]) =>
      this.climb({ geometry: coarse ?? this.mesh, span: spans[0], siteEffects, whole: false }, from, fractions).mode;
    const other = searching ? otherStart(coldStart, settings, observations.knots) : undefined;
    function fromCold(siteEffects: boolean, [first, last]: [number, number]): Mode {
      if (!other) return cheapest(siteEffects, coldStart, [first, last]);
      const middle = (first + last) / 2;
      const [a, b] = [cheapest(siteEffects, coldStart, [first, middle]), cheapest(siteEffects, other, [middle, last])];
      return b.probe.value > a.probe.value + CLEARLY_HIGHER ? b : a;
    }
    let sites = preset;
    let below: Mode | undefined;
    if (!sites) {
      const on = fromCold(true, [0, 0.05]);
      const off = cheapest(false, on.foothold, [0.05, 0.1]);
      sites = siteEffectsByEvidence(on.probe.evidence, off.probe.evidence);
      below = sites.on ? on : off;
    } else if (coarse || spans.length > 1 || other) {
      below = fromCold(sites.on, [0, 0.1]);
    }
    if (observations.knots > 1 && settings.siteEffects === "auto") {
      listener.note(`Site effects ${sites.on ? "on" : "off"}: ${sites.reason}.`);
    }
    if (!sites.on && settings.priors !== "none" && settings.priors.siteSd)
      listener.note("Without site effects the prior of siteSd has no use. --site-effects on insists on them.");
    const remeshed = below !== undefined && this.adaptMesh(this.shortestRange(below.foothold.theta));
    if (settings.start)
      return {
        sites,
        foothold: { theta: { ...this.coldStart.theta, ...settings.start } as Hyperparameters },
        spans: [whole],
      };
    const firstIsDone = spans.length > 1 && !coarse && !remeshed;
    return { sites, foothold: below?.foothold ?? this.coldStart, spans: firstIsDone ? spans.slice(1) : spans };
  }

  private reopen({ sites, ranges, knots, foothold }: Checkpoint): Opening {
    for (const range of ranges) this.adaptMesh(range);
    return { sites, foothold, spans: stretchesOf(this.observations).filter(({ from, to }) => to - from >= knots) };
  }

  private climb(
    level: Level,
    from: Foothold,
    [first, last]: [number, number],
    onStep?: (reached: Foothold, sampling?: SamplingState) => void,
    resumed?: SamplingState,
  ): { search: LevelSearch; mode: Mode } {
    const { listener } = this;
    const search = new LevelSearch(this.context, level, resumed);
    const { opened, path } = search;
    this.climbs.push({
      path,
      nodes: level.geometry.space.nodes,
      knots: level.span.to - level.span.from,
      siteEffects: level.siteEffects,
    });
    if (opened.method === "exact" && opened.loaded.repeated > 0) {
      const percent = Math.round(100 * opened.loaded.repeated);
      listener.note(`To stay within the memory, ${percent}% of the factor is computed anew in each pass.`);
    }
    if (opened.method === "rbmc" && (!level.whole || this.settings.method === "auto"))
      listener.note(`The method ${level.whole ? "" : "of a cheap level "}is rbmc: ${opened.reason}.`);
    const times = this.observations.knots > 1 ? ` × ${level.span.to - level.span.from} times` : "";
    const onEvaluation = (done: number) =>
      listener.step(
        `${level.geometry.space.nodes} nodes${times}, evaluation ${done}`,
        last - (last - first) * 0.8 ** done,
      );
    return { search, mode: search.climb(from, onEvaluation, onStep) };
  }

  private conclude(search: LevelSearch, found: Mode, sites: SiteChoice): Estimate {
    const { mesh, observations, design, settings, climbs } = this;
    const { loader, catalogue, withPriors } = this.context;
    const conclusion = search.conclude(found);
    this.last = { search, conclusion };
    const rangeSpace = this.shortestRange(conclusion.mode.probe.theta);
    const fitted = { observations, design, settings, model: loader.modelOf(search.level), rangeSpace };
    return estimateOf(conclusion, fitted, { catalogue, withPriors, mesh, sites, climbs });
  }
}
