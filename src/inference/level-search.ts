import type { Kernels } from "../dense/kernels.js";
import { mostEvaluationsOf } from "../numerics/marginals.js";
import { invertDefinite, type Square } from "../numerics/small-matrix.js";
import type { Evidence } from "./evidence.js";
import { foreseeExact, foreseeRbmc, type Cost } from "./cost.js";
import type { Catalogue, Hyperparameters } from "./hyperparameters.js";
import { integrate, type Integrated } from "./integration.js";
import type { Held } from "./level-worker.js";
import {
  hyperparameterNames,
  type Crew,
  type Level,
  type LevelLoader,
  type Method,
  type ModelSettings,
  type Opened,
} from "./level.js";
import {
  breakdownAt,
  curvatureAt,
  findMode,
  type CurvatureKind,
  type Foothold,
  type Mode,
  type Objective,
} from "./mode.js";
import { modeErrors, Sampling, type SamplingState } from "./sampling.js";

export interface SearchSettings extends ModelSettings {
  readonly fixed: Partial<Hyperparameters>;
  /** On the whole problem. */
  readonly mostEvaluations: number;
  /** Whether the posterior is to be mixed over the hyperparameters. */
  readonly integrate?: boolean;
}

/** What the searches of all levels have in common. */
export interface SearchContext {
  readonly crew: Crew;
  readonly loader: LevelLoader;
  readonly settings: SearchSettings;
  readonly catalogue: Catalogue;
  readonly withPriors: boolean;
  readonly effects: number;
}

/** What RBMC did on the whole problem. */
export interface Sampled extends Pick<SamplingState, "tuning"> {
  readonly reason: string;
  readonly searchSamples?: number;
  readonly seed: number;
  readonly tolerance?: number;
  /** How far the draws may have moved the mode, in posterior deviations. */
  readonly modeError: number;
}

/** The end of the search on the whole problem. The large arrays of its posterior wait on the workers. */
export interface Conclusion extends Held {
  readonly mode: Mode;
  /** Minus the Hessian at the mode, and the deviation of each free hyperparameter, on their free scales. */
  readonly hessian: Square;
  readonly logSd: readonly number[];
  readonly curvature: CurvatureKind;

  readonly parts: number;
  readonly sampled?: Sampled;
  readonly evaluations: number;
  /** The seconds of the evaluation at the mode. */
  readonly lastEvaluation: number;
}

/** Up to this many unknowns, exact intervals come from the observed curvature; beyond, from the search's own. */
const OBSERVED_CURVATURE_LIMIT = 100_000;
const ROUGH_EVALUATIONS = 30;

/** One level on the workers, and the search for its mode. */
export class LevelSearch {
  readonly opened: Opened;
  /** Where the search stood after each evaluation, and the log posterior there. */
  readonly path: { theta: Hyperparameters; value: number }[] = [];
  private readonly names: Objective["names"];
  private readonly unknowns: number;
  private readonly seconds: number[] = [];
  private sampling?: Sampling;
  private objective?: Objective;

  /** With `resumed` it goes on as it was sampled before, whatever the memory. */
  constructor(
    private readonly context: SearchContext,
    readonly level: Level,
    private readonly resumed?: SamplingState,
  ) {
    this.opened = context.loader.open(level, resumed !== undefined);
    this.names = hyperparameterNames(context.settings, level.siteEffects);
    this.unknowns = level.geometry.space.nodes * (level.span.to - level.span.from);
  }

  climb(
    from: Foothold,
    onEvaluation: (done: number) => void,
    onStep?: (reached: Foothold, sampling?: SamplingState) => void,
  ): Mode {
    const { crew, loader, settings, catalogue, withPriors } = this.context;
    const { whole } = this.level;
    const { method } = this.opened;
    const rows = loader.fill(this.level, this.opened);
    const sampling = this.sample(from.theta, this.freeCount() > 0);
    const evaluate: Objective["evaluate"] = (theta, withInformation) => {
      const start = performance.now();
      const evidence = crew.command("evaluate", { theta, withInformation });
      onEvaluation(this.seconds.push((performance.now() - start) / 1000));
      return evidence;
    };
    const objective = (this.objective = {
      evaluate,
      names: this.names,
      rows,
      method,
      fixed: settings.fixed,
      catalogue,
      withPriors,
    });
    for (let steps = 0; ;) {
      const mode = findMode(objective, {
        from,
        precision: !whole ? "rough" : sampling ? "sampled" : "final",
        mostEvaluations: whole ? settings.mostEvaluations - this.seconds.length : ROUGH_EVALUATIONS,
        onStep: (reached, value) => {
          this.path.push({ theta: reached.theta, value });
          onStep?.(reached, sampling?.state);
        },
      });
      steps += mode.steps;
      if (!whole || this.seconds.length >= settings.mostEvaluations || !sampling?.revise(mode))
        return { ...mode, steps };
      from = mode.foothold;
    }
  }

  /** After the climb. */
  conclude(found: Mode): Conclusion {
    const { opened, sampling, seconds } = this;
    const { crew, settings } = this.context;
    const objective = this.objective as Objective;
    const { theta } = found.probe;
    const again = (): Evidence => {
      const evidence = objective.evaluate(theta, false);
      if (evidence) return evidence;
      throw breakdownAt(theta, this.names, opened.method);
    };
    const mode = {
      ...found,
      probe: { ...found.probe, evidence: sampling?.finish(found.probe.evidence, again) ?? found.probe.evidence },
    };
    const lastEvaluation = seconds[seconds.length - 1];
    const held = crew.command("hold", this.curvatureKind() === "observed" || settings.integrate === true);
    const [hessian, curvature] = curvatureAt(objective, mode, this.curvatureKind(), held.rounding);
    // An interval also allows for how far the draws may have moved the mode.
    const errors = modeErrors(found);
    const logSd = invertDefinite(hessian).map((row, i) => Math.hypot(Math.sqrt(row[i]), errors.each[i]));
    const { seed, tolerance } = settings.request;
    const sampled =
      sampling && opened.method === "rbmc"
        ? {
            tuning: sampling.state.tuning,
            searchSamples: mode.free.length > 0 ? sampling.state.searchSamples : undefined,
            reason: opened.reason,
            seed,
            tolerance,
            modeError: errors.largest,
          }
        : undefined;
    return {
      ...held,
      mode,
      hessian,
      logSd,
      curvature,
      parts: this.parts(),
      sampled,
      evaluations: seconds.length,
      lastEvaluation,
    };
  }

  /** After the conclusion. The mixture takes the place of its posterior on the workers. */
  integrate({ mode, hessian }: Conclusion, onBatch: (done: number) => void): Integrated {
    const { crew, loader } = this.context;
    const apart = loader.setApart(this.level, this.opened);
    return integrate(crew, this.objective as Objective, mode.probe, hessian, { apart, onBatch });
  }

  /** In place of the climb. RBMC is tuned at `theta`, which takes a few draws. */
  foresee(
    theta: Hyperparameters,
    rows: number,
    kernels: Kernels,
  ): { method: Method; parts: number; tuning?: SamplingState["tuning"]; cost: Cost } {
    const { opened } = this;
    const { crew, loader, effects, settings } = this.context;
    const free = this.freeCount();
    const holders = Math.min(crew.size, this.level.span.to - this.level.span.from);
    const integrating = settings.integrate && free > 0 ? mostEvaluationsOf(free) : 0;
    const extra = (this.curvatureKind() === "observed" ? free : 0) + integrating;
    const newtonRows = settings.family && rows / holders;
    const effort = { unknowns: this.unknowns / holders, effects, kernels, searching: free > 0, extra, newtonRows };
    if (opened.method === "rbmc") loader.fill(this.level, opened);
    const sampling = this.sample(theta, false);
    if (sampling?.pace) sampling.take(sampling.pace.samples);
    const cost =
      opened.method === "exact" ? foreseeExact(opened.loaded, effort) : foreseeRbmc(sampling as Sampling, effort);
    return { method: opened.method, parts: this.parts(), tuning: sampling?.state.tuning, cost };
  }

  private sample(theta: Hyperparameters, searching: boolean): Sampling | undefined {
    if (this.opened.method === "exact") return undefined;
    const { crew, loader, settings } = this.context;
    const requireRoom = (bytes: number) =>
      loader.refuseBeyond(this.level, bytes, "--preconditioner cosine, a smaller --overlap, more --partitions, ");
    return (this.sampling = new Sampling(
      crew,
      settings.request,
      this.names,
      requireRoom,
      this.resumed ?? ({ ...theta, ...settings.fixed } as Hyperparameters),
      searching,
    ));
  }

  private freeCount(): number {
    return this.names.filter((name) => !(name in this.context.settings.fixed)).length;
  }

  private parts(): number {
    return this.opened.method === "exact" ? this.opened.loaded.parts : (this.sampling as Sampling).plan.patches;
  }

  private curvatureKind(): CurvatureKind {
    const isWorthIt =
      !this.level.leftOut && (this.unknowns <= OBSERVED_CURVATURE_LIMIT || this.context.settings.integrate);
    return this.opened.method === "exact" && isWorthIt ? "observed" : "quasi-newton";
  }
}
