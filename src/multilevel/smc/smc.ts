// Multilevel sequential Monte Carlo on the coordinator: independent repeats of a population, until the aim is met.
import { InputError } from "../../errors.js";
import { effectiveSizeWarnings } from "../../numerics/chains/warnings.js";
import { counted, short } from "../../words.js";
import type { Findings } from "../findings.js";
import { aimWarnings } from "../monte-carlo/planner.js";
import type { Observation } from "../observation.js";
import { estimateOf, trendOf } from "../rates.js";
import type { Run } from "../run.js";
import { levelWarnings } from "../warnings.js";
import { advanceOf, MOST_REPEATS, newPopulation, type Population, type Term } from "./population.js";
import { errorsOf, firstSchedule, nextSchedule, type Policy, type Schedule } from "./schedule.js";
import { repeatCost, summaryOf, type SmcLevel } from "./summary.js";

/** Changing what this holds needs a new version of the checkpoints' format, and a migration. */
export interface SmcState {
  /** The aim that the schedule serves, as JSON. */
  aim: string;
  schedule: Schedule;
  /** The number of the schedule's first repeat, and the cost of those before it. */
  first: number;
  spent: number;
  /** The terms of its finished repeats, and the repeats that follow them, each as its last whole stage left it. */
  finished: (readonly Term[])[];
  running: Population[];
}

export interface SmcFindings extends Findings {
  readonly levels: readonly SmcLevel[];
  /** Of the prior mean of the likelihood on the finest level. For `data` that is exp(−Φ), with no normalising constant. */
  readonly logEvidence: number;
  readonly logEvidenceError: number;
  readonly repeats: number;
}

/** A population is held whole on the coordinator. */
const MOST_PARTICLES = 1e6;

function checkSize({ sizes: [size], repeats }: Schedule, earlier: number): void {
  if (size > MOST_PARTICLES)
    throw new InputError(
      `A repeat would need ${counted(size, "particle")}, and can have a million. Ask for less, or raise repeats.`,
    );
  if (earlier + repeats > MOST_REPEATS)
    throw new InputError(`The run would need over ${MOST_REPEATS} repeats. Ask for less, or lower repeats.`);
}

function populationWarnings(levels: readonly SmcLevel[], repeats: number): string[] {
  const few = `The standard error comes from only ${repeats} repeats, so it is itself unsure. Use 10 or more.`;
  const warnings = repeats < 10 ? [few] : [];
  levels.forEach(({ samples, effectiveSampleSize, acceptance }, l) => {
    const [each, share] = [effectiveSampleSize / repeats, effectiveSampleSize / samples];
    const remedy = share < 0.5 && l > 0 ? "Start from a finer level, or use more particles." : "Use more particles.";
    warnings.push(...effectiveSizeWarnings(effectiveSampleSize, `level ${l}'s weights`, remedy));
    if (each < 10 || share < 0.1)
      warnings.push(
        `On level ${l} only ${short(each)} of a repeat's ${samples / repeats} particles are effective, which biases the estimate. ${remedy}`,
      );
    if (acceptance < 0.05 && l !== 1)
      warnings.push(
        `Only ${short(100 * acceptance, 2)}% of the moves on level ${Math.max(l - 1, 0)} are accepted, so particles stay copies of each other. Raise moves.`,
      );
  });
  return warnings;
}

export async function posteriorSmc(
  run: Run<SmcState>,
  policy: Policy,
  observation: Observation,
  moves: number,
): Promise<SmcFindings & { readonly cost: number }> {
  const has = (method: (typeof run.model.methods)[number]): boolean => run.model.methods.includes(method);
  if (has("drawPair") && !has("refine") && !has("restrict") && run.model.levels > 1)
    throw new InputError(
      "Particles must go from level to level, so a model with drawPair also needs refine. Or use multilevelMcmc.",
    );
  const scheme = { seed: run.seed, observation, moves, direct: has("logPrior") && !has("refine") && !has("restrict") };
  const cost = (level: number): number => run.cost(level);
  const [aim, opening] = [
    JSON.stringify([policy.aim, policy.fixedLevels && run.model.levels]),
    firstSchedule(policy, run.model.levels),
  ];
  checkSize(opening, 0);
  /** With one stage of tempering. Level 1 is weighted straight after it. */
  const particleCost = (l: number): number => cost(l) + (l === 1 ? 0 : moves * cost(Math.max(l - 1, 0)));
  const least = opening.sizes.reduce((sum, size, l) => sum + opening.repeats * size * particleCost(l), 0);
  if (run.hasCosts && "budget" in policy.aim && least > policy.aim.budget)
    throw new InputError(
      `A budget of ${policy.aim.budget} is too small: the pilot costs ${short(least)} or more. Lower pilot, repeats or moves.`,
    );
  const state = run.resumed ?? { aim, schedule: opening, first: 0, spent: 0, finished: [], running: [] };
  run.keep(() => state);
  const summary = () => summaryOf(state.finished, state.schedule.sizes, policy.plain, cost);
  const spent = (): number =>
    state.finished.reduce((sum, terms) => sum + repeatCost(terms, state.schedule.sizes, cost), state.spent);

  function adopt(schedule: Schedule): void {
    const isNew = String(schedule.sizes) !== String(state.schedule.sizes);
    checkSize(schedule, state.first + (isNew ? state.finished.length : 0));
    if (isNew)
      Object.assign(state, { first: state.first + state.finished.length, spent: spent(), finished: [], running: [] });
    state.schedule = { ...schedule, repeats: Math.max(schedule.repeats, state.finished.length + state.running.length) };
  }

  /** As many populations as there are workers go side by side, which bounds the memory. */
  async function repeat({ sizes, repeats }: Schedule): Promise<void> {
    const isDone = ({ terms }: Population): boolean => terms.length === sizes.length;
    while (state.finished.length < repeats) {
      const next = state.first + state.finished.length;
      const length = Math.min(run.workers, repeats - state.finished.length);
      if (state.running.length === 0) state.running = Array.from({ length }, (_, k) => newPopulation(next + k));
      const advances = state.running.map((each) => (isDone(each) ? undefined : advanceOf({ ...scheme, sizes }, each)));
      const stage = `Repeat ${state.finished.length + 1} of ${repeats}, from ${counted(sizes[0], "particle")}`;
      await run.work(
        stage,
        advances.flatMap((advance) => (advance ? [advance.job] : [])),
      );
      state.running = state.running.map((each, k) => advances[k]?.finish() ?? each);
      if (state.running.every(isDone)) state.finished.push(...state.running.splice(0).map(({ terms }) => terms));
    }
  }

  const levelsNow = state.schedule.sizes.length;
  if (levelsNow > run.model.levels)
    throw new InputError(`The checkpoint has ${levelsNow} levels, and this run only ${run.model.levels}.`);
  if (state.aim !== aim && ("samples" in policy.aim || levelsNow < opening.sizes.length)) adopt(opening);
  state.aim = aim;
  for (;;) {
    await repeat(state.schedule);
    const [found, depth] = [summary(), state.schedule.sizes.length];
    const finer = depth < run.model.levels ? particleCost(depth) : Infinity;
    const next = nextSchedule(state.schedule, found, policy, spent(), finer);
    if (typeof next !== "string") {
      adopt(next);
      continue;
    }
    const [{ levels }, repeats] = [found, state.finished.length];
    return {
      estimate: estimateOf(levels),
      // Level 1 has no moves of its own, so the growth of the cost is that of an evaluation.
      ...trendOf(
        levels.map((level, l) => ({ ...level, cost: cost(l) })),
        run.model.sizes,
        policy.alpha,
      ),
      ...found,
      repeats,
      stop: next,
      cost: spent(),
      warnings: [
        ...populationWarnings(levels, repeats),
        // The differences of plain SMC are not meant to be small.
        ...(policy.plain ? [] : levelWarnings(levels)),
        ...aimWarnings(policy, next, errorsOf(found, policy).bias, levels.length, spent()),
      ],
    };
  }
}
