// The steps of the update, each of which goes on from what a checkpoint holds.
import { InputError } from "../../errors.js";
import { PURPOSE, randomOf } from "../../numerics/random.js";
import { normOf } from "../../numerics/small-matrix.js";
import { short } from "../../words.js";
import type { Inversion } from "../inversion.js";
import { newtonFrom, stepped, type NewtonState } from "../newton-cg.js";
import { soundSite } from "../target.js";
import { calibrate, designOf } from "./calibration.js";
import { cheapOptimum, reducedAt, solveHessian, type SearchLimits } from "./cheap-optimum.js";
import { hessianWarnings } from "./hessian-check.js";
import { optimumDraws, optimaOf, type OptimumDraws, type Posterior } from "./optima.js";
import { LANE, studyOf } from "./study.js";

/** Changing what this holds needs a new version of the checkpoints' format, and a migration. */
export interface UpdateState {
  search: NewtonState;
  /** Every solve of the expensive solver so far. The first is at the cheap optimum. */
  readonly runs: { readonly control: Float64Array; readonly state: Float64Array }[];
  draws: Float64Array[];
  /** Of the solves that made the draws. */
  tolerance?: number;
}

export interface UpdateSettings extends SearchLimits {
  expensive(control: Float64Array): Promise<Float64Array>;
  trials(centre: Float64Array): Float64Array[];
  /** The variance of the discrepancy's noise. */
  readonly alpha: number;
  readonly draws: number;
}

export const updateStart = (start: Float64Array): UpdateState => ({ search: newtonFrom(start), runs: [], draws: [] });

/** Whether x lies within a share of y's distance from an origin. */
function isNear(x: Float64Array, y: Float64Array, share: number, origin?: Float64Array): boolean {
  return normOf(stepped(x, -1, y)) <= share * normOf(origin ? stepped(y, -1, origin) : y);
}

/** Once the expensive solver has run at the cheap optimum, that stays as it is to the last digit. */
async function centreOf(inversion: Inversion, state: UpdateState, limits: SearchLimits): Promise<Float64Array> {
  const fixed = state.runs.at(0)?.control;
  const found = await cheapOptimum(inversion, state.search, limits, (search) => fixed ?? (state.search = search));
  if (!fixed || isNear(found, fixed, 1e-6)) return fixed ?? found;
  throw new InputError(
    "The cheap optimum has moved since the checkpoint was written, so its expensive solves do not serve. Restore the objective and the tolerance, or remove the file.",
  );
}

/** The expensive state less the cheap one, at each control. */
async function discrepanciesAt(
  inversion: Inversion,
  { runs }: UpdateState,
  controls: readonly Float64Array[],
  expensive: UpdateSettings["expensive"],
): Promise<Float64Array[]> {
  const cheap: Float64Array[] = [];
  for (const [l, control] of controls.entries()) {
    cheap.push((await soundSite(inversion.target, control, l > 0 ? `trials[${l - 1}]` : "the cheap optimum")).value);
    await inversion.breathe();
  }
  const observed: Float64Array[] = [];
  for (const [l, control] of controls.entries()) {
    let run = runs.find((earlier) => isNear(earlier.control, control, 1e-13));
    if (!run) {
      inversion.report(`Expensive solve ${l + 1} of ${controls.length}`, l / controls.length);
      runs.push((run = { control, state: await expensive(control) }));
      await inversion.save();
    }
    observed.push(stepped(run.state, -1, cheap[l]));
    inversion.report(`Expensive solves: ${l + 1} of ${controls.length} done`, (l + 1) / controls.length);
  }
  return observed;
}

/** Draws in one task of a worker. */
const MOST_DRAWS = 4;

async function gatherDraws(inversion: Inversion, state: UpdateState, posterior: Posterior, draws: number) {
  const { seed, workers } = inversion;
  const { mean, draw } = await optimaOf(inversion.target, posterior, inversion);
  const optimum = await mean();
  if (state.tolerance !== posterior.tolerance) [state.draws, state.tolerance] = [[], posterior.tolerance];
  // Other trials, priors or noise give other draws, and the first shows that.
  if (state.draws.length > 0 && !isNear(await draw(seed, 0), state.draws[0], 1e-6, optimum)) state.draws = [];
  function add(...more: Float64Array[]): void {
    const done = state.draws.push(...more);
    inversion.report(`Draws of the optimum: ${done} of ${draws}`, done / draws);
  }
  const width = Math.min(Math.ceil(draws / (8 * workers)), MOST_DRAWS);
  function* inputs(first: number): Generator<OptimumDraws> {
    for (; first < draws; first += width) yield { posterior, seed, first, count: Math.min(width, draws - first) };
  }
  if (workers === 1) while (state.draws.length < draws) add(await draw(seed, state.draws.length));
  else
    for await (const more of inversion.map<OptimumDraws, Float64Array[]>(optimumDraws, inputs(state.draws.length)))
      add(...more);
  return { optimum, draws: state.draws.slice(0, draws) };
}

/** The discrepancies surprise the prior if their root mean square is above so many deviations. */
const SURPRISING = 4;

export async function update(inversion: Inversion, state: UpdateState, settings: UpdateSettings) {
  const [{ target, kernels, seed }, { alpha, tolerance }] = [inversion, settings];
  const { objective, controls, states } = studyOf(target);
  const centre = await centreOf(inversion, state, settings);
  const trials = settings.trials(centre);
  const design = designOf(centre, trials, controls, kernels);

  // Whatever can fail without the expensive solver is tried before it runs.
  if (state.runs.length === 0) {
    const reduced = reducedAt(await soundSite(target, centre, "the cheap optimum"), objective);
    const probe = randomOf({ seed, purpose: PURPOSE.probes, draw: 0 }, LANE.optimum).normals(centre.length);
    await solveHessian(objective, reduced, probe, tolerance, inversion);
  }
  const observed = await discrepanciesAt(inversion, state, [centre, ...trials], settings.expensive);

  const { calibration, surprise } = await calibrate(design, observed, states, alpha, inversion);
  const posterior = { centre, trials, calibration, tolerance };
  const warnings =
    surprise > SURPRISING
      ? [
          `The two solvers differ by ${short(surprise, 2)} times what the priors and noiseSd allow, so the update is damped and its draws are too narrow. Widen discrepancyPrior, narrow controlPrior, or raise noiseSd.`,
        ]
      : [];
  const { optimum, draws } = await gatherDraws(inversion, state, posterior, settings.draws);
  warnings.push(...(await hessianWarnings(inversion, posterior, optimum)));
  return { design, calibration, optimum, draws, warnings };
}
