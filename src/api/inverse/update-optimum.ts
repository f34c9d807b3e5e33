import { InputError } from "../../errors.js";
import { discrepancyAt, drawDiscrepancy, drawPrior } from "../../inverse/discrepancy/calibration.js";
import type { ControlProblem } from "../../inverse/discrepancy/control-problem.js";
import { principalComponents, type PrincipalComponent } from "../../inverse/principal-components.js";
import { LANE, studyOf } from "../../inverse/discrepancy/study.js";
import { update, updateStart, type UpdateSettings, type UpdateState } from "../../inverse/discrepancy/update.js";
import type { Inversion } from "../../inverse/inversion.js";
import type { Answer, InverseProblem } from "../../inverse/problem.js";
import { joinArrays } from "../../numerics/arrays.js";
import { PURPOSE, randomOf } from "../../numerics/random.js";
import { numbers, positive, whole } from "../arguments.js";
import { drawRangeOf, type DrawOptions } from "../fields/gaussian-field.js";
import type { LongRunOptions, ModuleExport } from "../runs/options.js";
import { paceOf } from "../runs/pace.js";
import { withInversion, type Effort } from "./with-inversion.js";
import { writeFields } from "./write-fields.js";

export interface UpdateOptimumOptions extends LongRunOptions {
  /** A module, which workers can load too; or the problem itself, which runs on the calling thread alone. */
  readonly problem: string | URL | ModuleExport | ControlProblem;
  /** The state by the expensive solver. The calling thread asks for it at the cheap optimum, and then at each trial. */
  readonly expensive: (control: Float64Array) => Answer;
  /** Further controls to try, or a function that makes them from the cheap optimum. By default none. */
  readonly trials?: readonly ArrayLike<number>[] | ((cheapOptimum: Float64Array) => readonly ArrayLike<number>[]);
  /** How far an affine discrepancy may miss each entry of the state at a trial. */
  readonly noiseSd: number;
  /** By default 100. Each takes a solve with the Hessian, and no expensive one. */
  readonly draws?: number;
  /** Of the search and of the solves with the Hessian, relative to their start. By default 1e-8. */
  readonly tolerance?: number;
  /** Of Newton steps, by default 50. */
  readonly maxIterations?: number;
}

/** Several vectors lie one after the other in one array. `solves` are those of the cheap model. */
export interface UpdatedOptimum extends Effort {
  /** The posterior mean of the expensive solver's optimum. */
  readonly optimum: Float64Array;
  /** Of the draws about `optimum`. With no draws it is NaN. */
  readonly sd: Float64Array;
  readonly cheapOptimum: Float64Array;
  readonly draws: Float64Array;
  /** The draws' leading axes, by default 4, in the plain inner product of their entries. */
  principalComponents(count?: number): PrincipalComponent[];
  /** Of the trials' Gram matrix, falling. One near 0 tells of a trial that adds little. */
  readonly trialEigenvalues: Float64Array;
  /** Those that the update rests on, with the ones that came from the checkpoint. */
  readonly expensiveSolves: number;
  /** The posterior mean of the expensive state less the cheap one. */
  discrepancy(control: ArrayLike<number>): Float64Array;
  sampleDiscrepancy(control: ArrayLike<number>, options?: DrawOptions): Promise<Float64Array>;
  /** Controls about the cheap optimum and the discrepancy at each, as the two priors expect them. */
  samplePrior(options?: DrawOptions): Record<"controls" | "discrepancies", Float64Array>;
  /** Writes `optimum`, `sd` and `cheapOptimum` to a .csv, .vtk or .vtu file. */
  write(path: string): Promise<void>;
}

function settingsOf(options: UpdateOptimumOptions, problem: InverseProblem): UpdateSettings {
  const { expensive, trials = [], draws = 100, tolerance = 1e-8, maxIterations = 50 } = options;
  const { controls, states } = studyOf(problem);
  if (typeof expensive !== "function") throw new InputError("expensive must be a function of the control.");
  function listOf(given: unknown): Float64Array[] {
    if (!Array.isArray(given)) throw new InputError("trials must be a list of controls, or a function that gives one.");
    return given.map((trial, l) => numbers(`trials[${l}]`, trial, controls.size));
  }
  const listed = typeof trials === "function" ? [] : listOf(trials);
  return {
    expensive: async (control) => numbers("What expensive returns", await expensive(control.slice()), states.size),
    trials: (centre) => (typeof trials === "function" ? listOf(trials(centre.slice())) : listed),
    alpha: positive("noiseSd", options.noiseSd) ** 2,
    draws: whole("draws", draws, 0),
    tolerance: positive("tolerance", tolerance),
    maxIterations: whole("maxIterations", maxIterations, 0),
  };
}

function streamsOf(lane: number, options?: DrawOptions) {
  const { seed, first, count } = drawRangeOf(options);
  return Array.from({ length: count }, (_, k) => randomOf({ seed, purpose: PURPOSE.field, draw: first + k }, lane));
}

async function updatedOf(inversion: Inversion<UpdateState>, problem: InverseProblem, options: UpdateOptimumOptions) {
  const [{ kernels, seed }, { controls, states, start }] = [inversion, studyOf(problem)];
  const [settings, state] = [settingsOf(options, problem), inversion.resumed ?? updateStart(start)];
  inversion.keep(() => state);
  const { design, calibration, optimum, draws, warnings } = await update(inversion, state, settings);
  const [{ centre, modes }, all] = [design, joinArrays(draws)];
  const sd = optimum.map((mean, i) => Math.sqrt(draws.reduce((sum, x) => sum + (x[i] - mean) ** 2, 0) / draws.length));
  const fields = { optimum, sd, cheapOptimum: centre.slice() };
  return {
    ...fields,
    draws: all,
    principalComponents(count = 4) {
      const probes = randomOf({ seed, purpose: PURPOSE.probes, draw: 1 });
      return principalComponents(all, optimum, whole("The number of components", count, 1), kernels, probes);
    },
    trialEigenvalues: Float64Array.from(modes, ({ lambda }) => lambda),
    expensiveSolves: modes.length,
    discrepancy: (control: ArrayLike<number>) =>
      discrepancyAt(design, calibration.mean, numbers("control", control, centre.length)),
    async sampleDiscrepancy(control: ArrayLike<number>, drawOptions?: DrawOptions) {
      const [at, pace, found] = [numbers("control", control, centre.length), paceOf({}), new Array<Float64Array>()];
      for (const random of streamsOf(LANE.discrepancy, drawOptions))
        found.push(await drawDiscrepancy(design, calibration, states, at, random, pace));
      return joinArrays(found);
    },
    samplePrior(drawOptions?: DrawOptions) {
      const pairs = streamsOf(LANE.prior, drawOptions).map((random) => drawPrior(centre, controls, states, random));
      return {
        controls: joinArrays(pairs.map(({ control }) => control)),
        discrepancies: joinArrays(pairs.map(({ discrepancy }) => discrepancy)),
      };
    },
    write: (path: string) => writeFields(path, fields, problem.mesh),
    warnings,
  };
}

const METHOD = {
  name: "updateOptimum",
  options: "expensive trials noiseSd draws tolerance maxIterations",
  shaping: [],
  reader: { url: new URL("control-problem.js", import.meta.url).href, name: "readControlProblem" },
  probeAt(problem: InverseProblem): Float64Array {
    // A linear model gives 0 at the usual start, whatever has changed in it.
    const { start } = studyOf(problem);
    return start.map((value, i) => value + 1e-4 * (value || 1e-2) * Math.cos(i));
  },
};

function unitNoise(problem: InverseProblem) {
  const data = new Float64Array(studyOf(problem).states.size);
  return { data, sd: data.map(() => 1) };
}

/** Optimises with a cheap solver, and corrects the optimum from a few runs of an expensive one that has no derivatives. */
export const updateOptimum = (options: UpdateOptimumOptions): Promise<UpdatedOptimum> =>
  withInversion(METHOD, options, unitNoise, (inversion: Inversion<UpdateState>, problem) =>
    updatedOf(inversion, problem, options),
  );
