import { InputError } from "../../errors.js";
import { calibrate, designOf, discrepancyAt } from "../../inverse/discrepancy/calibration.js";
import { drawDiscrepancy, drawPrior, type Rooted } from "../../inverse/discrepancy/calibration.js";
import { cheapOptimum, reducedAt, solveHessian } from "../../inverse/discrepancy/cheap-optimum.js";
import type { ControlObjective } from "../../inverse/discrepancy/objective.js";
import { principalComponents } from "../../inverse/discrepancy/principal-components.js";
import { gradientChange } from "../../inverse/discrepancy/sensitivity.js";
import { stepped } from "../../inverse/newton-cg.js";
import type { Answer, ForwardModel, Prior } from "../../inverse/problem.js";
import type { Inversion } from "../../inverse/inversion.js";
import { soundSite } from "../../inverse/target.js";
import { joinArrays } from "../../numerics/arrays.js";
import { PURPOSE, randomOf } from "../../numerics/random.js";
import { numbers, positive, requireKnown, whole } from "../arguments.js";
import { drawRangeOf, type DrawOptions } from "../fields/gaussian-field.js";
import type { LongRunOptions } from "../runs/options.js";
import { isObject } from "../schema-parts.js";
import { requireMethods } from "./problem-source.js";
import { withInversion, type Effort } from "./with-inversion.js";

export interface UpdateOptimumOptions extends Pick<LongRunOptions, "seed" | "signal" | "onProgress"> {
  /** The cheap solver, from a control to the state. It needs its `vjp` and `hvp`. */
  readonly model: ForwardModel;
  readonly objective: ControlObjective;
  /** The same state by the expensive solver. It is called at the cheap optimum, and then once for each trial. */
  readonly expensive: (control: Float64Array) => Answer;
  /** Further controls to try, or a function that makes them from the cheap optimum. By default none. */
  readonly trials?: readonly ArrayLike<number>[] | ((cheapOptimum: Float64Array) => readonly ArrayLike<number>[]);
  /** Of the difference between the two states at the cheap optimum. */
  readonly discrepancyPrior: Prior;
  /** Over a step of one deviation along one of its axes, the discrepancy changes by about its own prior size. */
  readonly controlPrior: Prior & { applyPrecision(x: Float64Array): ArrayLike<number> };
  /** How far an affine discrepancy may miss each entry of the state at a trial. */
  readonly noiseSd: number;
  /** Of the search for the cheap optimum. By default 0. */
  readonly start?: ArrayLike<number>;
  /** By default 100. Each takes a solve with the Hessian, and no expensive one. */
  readonly draws?: number;
  /** How many principal components to find, by default 4. */
  readonly components?: number;
  /** Of the search and of the solves with the Hessian, relative to their start. By default 1e-8. */
  readonly tolerance?: number;
  /** Of Newton steps, by default 50. */
  readonly maxIterations?: number;
}

/** Several vectors lie one after the other in one array. `solves` are those of the cheap model. */
export interface UpdatedOptimum extends Effort {
  /** The posterior mean of the expensive solver's optimum. */
  readonly optimum: Float64Array;
  readonly cheapOptimum: Float64Array;
  readonly draws: Float64Array;
  /** Falling. Each has a unit direction, its share of the draws' variance, and each draw's distance along it. */
  readonly components: readonly {
    readonly direction: Float64Array;
    readonly sd: number;
    readonly share: number;
    readonly scores: Float64Array;
  }[];
  /** Of the trials' Gram matrix, falling. One near 0 tells of a trial that adds little. */
  readonly trialEigenvalues: Float64Array;
  readonly expensiveSolves: number;
  /** The posterior mean of the expensive state less the cheap one. */
  discrepancy(control: ArrayLike<number>): Float64Array;
  sampleDiscrepancy(control: ArrayLike<number>, options?: DrawOptions): Promise<Float64Array>;
  /** Controls about the cheap optimum and the discrepancy at each, as the two priors expect them. */
  samplePrior(options?: DrawOptions): Record<"controls" | "discrepancies", Float64Array>;
}

const OPTIONS =
  "model objective expensive trials discrepancyPrior controlPrior noiseSd start draws components tolerance maxIterations seed signal onProgress";

function rootedOf(name: string, prior: Prior): Rooted {
  requireMethods(name, prior, "applyRoot applyRootTransposed");
  const size = whole(`The size of ${name}`, prior.size, 1);
  const rootTransposed = (x: Float64Array) =>
    numbers(`What ${name}.applyRootTransposed returns`, prior.applyRootTransposed(x));
  return {
    columns: rootTransposed(new Float64Array(size)).length,
    root: (noise) => numbers(`What ${name}.applyRoot returns`, prior.applyRoot(noise), size),
    rootTransposed,
  };
}

function trialsOf(trials: unknown, size: number): Float64Array[] {
  if (!Array.isArray(trials)) throw new InputError("trials must be a list of controls, or a function that gives one.");
  return trials.map((trial, l) => numbers(`trials[${l}]`, trial, size));
}

function settingsOf(options: UpdateOptimumOptions) {
  if (!isObject(options)) throw new InputError("The options must be an object.");
  requireKnown(options, OPTIONS);
  const { objective, controlPrior, start, draws = 100, components = 4 } = options as UpdateOptimumOptions;
  const { tolerance = 1e-8, maxIterations = 50 } = options as UpdateOptimumOptions;
  requireMethods("model", options.model, "linearize");
  for (const part of ["state", "control"] as const)
    requireMethods(`objective.${part}`, objective?.[part], "value gradient hessian");
  requireKnown(objective, "state control precondition");
  if (objective.precondition !== undefined) requireMethods("objective", objective, "precondition");
  if (typeof options.expensive !== "function") throw new InputError("expensive must be a function of the control.");
  requireMethods("controlPrior", controlPrior, "applyPrecision");
  const precision = (x: Float64Array) =>
    numbers("What controlPrior.applyPrecision returns", controlPrior.applyPrecision(x), controlPrior.size);
  return {
    controls: { ...rootedOf("controlPrior", controlPrior), precision },
    states: rootedOf("discrepancyPrior", options.discrepancyPrior),
    alpha: positive("noiseSd", options.noiseSd) ** 2,
    start: start === undefined ? new Float64Array(controlPrior.size) : numbers("start", start, controlPrior.size),
    draws: whole("draws", draws, 0),
    components: whole("components", components, 0),
    tolerance: positive("tolerance", tolerance),
    maxIterations: whole("maxIterations", maxIterations, 0),
  };
}

/** Keeps the streams of the three kinds of draw apart. */
const LANE = { optimum: 0, discrepancy: 1, prior: 2 };

function sourcesOf(lane: number, options?: DrawOptions) {
  const { seed, first, count } = drawRangeOf(options);
  return Array.from({ length: count }, (_, k) => randomOf({ seed, purpose: PURPOSE.field, draw: first + k }, lane));
}

async function update(inversion: Inversion, options: UpdateOptimumOptions, settings: ReturnType<typeof settingsOf>) {
  const [{ target, kernels, seed }, { objective, trials = [] }] = [inversion, options];
  const { controls, states, tolerance } = settings;
  const { position: centre } = await cheapOptimum(inversion, objective, settings.start, settings);
  const further = trialsOf(typeof trials === "function" ? trials(centre.slice()) : trials, centre.length);
  const design = designOf(centre, further, controls, kernels);

  // The cheap solves come first, so that a failure among them wastes no expensive one.
  const cheap: Float64Array[] = [];
  for (const [l, trial] of further.entries()) cheap.push((await soundSite(target, trial, `trials[${l}]`)).value);
  const site = await soundSite(target, centre, "the cheap optimum");
  const [reduced, tried, observed] = [reducedAt(site, objective), [centre, ...further], [site.value, ...cheap]];
  for (const [l, control] of tried.entries()) {
    inversion.report(`Expensive solve ${l + 1} of ${tried.length}`, l / tried.length);
    const state = numbers("What expensive returns", await options.expensive(control.slice()), site.value.length);
    observed[l] = stepped(state, -1, observed[l]);
  }

  const calibration = await calibrate(design, observed, states, settings.alpha);
  const change = gradientChange(reduced, design, calibration, settings);
  const movedBy = async (b: Float64Array) =>
    stepped(centre, -1, await solveHessian(inversion, objective, reduced, b, tolerance));
  const optimum = await movedBy(await change.mean());
  const draws = new Float64Array(settings.draws * centre.length);
  for (let draw = 0; draw < settings.draws; draw++) {
    const random = randomOf({ seed, purpose: PURPOSE.field, draw }, LANE.optimum);
    draws.set(await movedBy(await change.draw(random)), draw * centre.length);
    inversion.report(`Draw ${draw + 1} of ${settings.draws}`, (draw + 1) / settings.draws);
  }
  const probes = randomOf({ seed, purpose: PURPOSE.probes, draw: 0 });
  return {
    optimum,
    cheapOptimum: centre.slice(),
    draws,
    components: principalComponents(draws, optimum, settings.components, kernels, probes),
    trialEigenvalues: Float64Array.from(design.modes, ({ lambda }) => lambda),
    expensiveSolves: tried.length,
    discrepancy: (control: ArrayLike<number>) =>
      discrepancyAt(design, calibration.mean, numbers("control", control, centre.length)),
    async sampleDiscrepancy(control: ArrayLike<number>, drawOptions?: DrawOptions) {
      const [at, all] = [numbers("control", control, centre.length), new Array<Float64Array>()];
      for (const random of sourcesOf(LANE.discrepancy, drawOptions))
        all.push(await drawDiscrepancy(design, calibration, states, at, random));
      return joinArrays(all);
    },
    samplePrior(drawOptions?: DrawOptions) {
      const all = sourcesOf(LANE.prior, drawOptions).map((random) => drawPrior(centre, controls, states, random));
      return {
        controls: joinArrays(all.map(({ control }) => control)),
        discrepancies: joinArrays(all.map(({ discrepancy }) => discrepancy)),
      };
    },
    warnings: [],
  };
}

/** Optimises with a cheap solver, and corrects the optimum from a few runs of an expensive one that has no derivatives. */
export async function updateOptimum(options: UpdateOptimumOptions): Promise<UpdatedOptimum> {
  const settings = settingsOf(options);
  const { seed, signal, onProgress, discrepancyPrior } = options;
  const [{ length: size }, outputs] = [settings.start, discrepancyPrior.size];
  const model: ForwardModel = {
    async linearize(control) {
      const linear = await options.model.linearize(control);
      if (linear?.value?.length === outputs) return linear;
      throw new InputError(`The state has ${linear?.value?.length} numbers, and discrepancyPrior has ${outputs}.`);
    },
  };
  // With the identity for the prior and the noise, the inversion hands on the model's own derivatives, checked and counted.
  const same = (x: Float64Array) => x;
  const prior = { size, applyRoot: same, applyRootTransposed: same, variances: () => new Float64Array(size).fill(1) };
  return withInversion(
    { name: "updateOptimum", options: "", shaping: [] },
    { problem: { model, prior }, seed, signal, onProgress },
    () => ({ data: new Float64Array(outputs), sd: new Float64Array(outputs).fill(1) }),
    (inversion) => update(inversion, options, settings),
  );
}
