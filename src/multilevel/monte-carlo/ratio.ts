// A posterior mean as R/Z, where R = E[Q·L] and Z = E[L] under the prior are each a sum over levels (Fairbanks, Osborn
// and Vassilevski, "Estimating posterior quantity of interest expectations in a multilevel scalable framework").
import { effectiveSizeWarnings } from "../../numerics/chains/warnings.js";
import { short } from "../../words.js";
import type { Findings } from "../findings.js";
import type { Observation } from "../observation.js";
import type { Job, Run } from "../run.js";
import { nothingSampled, sampleLevels, sampleTask, type Sampled } from "./monte-carlo.js";
import type { Plan } from "./planner.js";
import { quantityFigure, ratioFigure, shapeOf, type Quantity, type Statistic } from "./statistic.js";
import type { Telescope } from "./telescope.js";

export interface RatioState {
  /** Every log-likelihood, on every level and in both sums, is lowered by this one number. */
  readonly shift: number;
  readonly sampled: Sampled;
}

export interface RatioFindings extends Findings {
  /** R and Z. The likelihood is exp(−Φ), with no normalising constant. They underflow where `logEvidence` does not. */
  readonly numerator: Findings;
  readonly denominator: Findings;
  readonly logEvidence: number;
  /** Of the weights on level 0. */
  readonly effectiveSampleSize: number;
}

const [R, Z] = [0, 1];
const QUANTITIES: Quantity[] = [[R], [Z]];

/** One weight that dwarfs the rest makes the ratio's error look like 0. So Z itself must be known within this share. */
const DENOMINATOR_ERROR = 0.05;

/** (Σw)² / Σw² */
function effectiveSize({ read }: Telescope): number {
  const { samples, correction, variance } = read(quantityFigure(Z)).levels[0];
  return samples / (1 + (variance * (1 - 1 / samples)) / correction[0] ** 2) || 0;
}

/** Z is still rough, and over all levels fewer than one sample in 10,000 counts for it. */
function isHopeless({ read, samples }: Telescope): boolean {
  const { estimate, standardError } = read(quantityFigure(Z));
  const effective = estimate[0] > 0 ? (estimate[0] / standardError[0]) ** 2 : 0;
  return (
    effective < DENOMINATOR_ERROR ** -2 && Math.max(effective, 1) < 1e-4 * samples.reduce((sum, count) => sum + count)
  );
}

async function shiftOf(run: Run, observation: Observation, count: number): Promise<number> {
  let best = -Infinity;
  const take = (found: number) => void (best = Math.max(best, found));
  const job: Job<Observation, number> = {
    task: sampleTask("bestFit"),
    level: 0,
    first: 0,
    count,
    given: () => observation,
    take,
  };
  await run.work("Scaling the likelihood", [job]);
  return best;
}

export async function posteriorRatio(
  run: Run<RatioState>,
  plan: Plan,
  observation: Observation,
  { apart, relative }: { readonly apart: boolean; readonly relative: boolean },
): Promise<RatioFindings> {
  const state = run.resumed ?? { shift: await shiftOf(run, observation, plan.pilot), sampled: nothingSampled() };
  run.keep(() => state);
  const { shift } = state;
  const ratio = ratioFigure(quantityFigure(R), Z);
  const wanted = relative ? [R, Z].map((q) => ({ of: q, relativeTo: q })) : [{ of: ratio }];
  const statistic: Statistic = {
    recipe: { kind: "weighted", observation, shift, apart },
    shape: shapeOf(QUANTITIES, [[R, Z]]),
    quantities: QUANTITIES,
    targets: [...wanted, { of: Z, relativeTo: Z, within: DENOMINATOR_ERROR }],
    evaluations: apart ? 2 : 1,
  };
  const givesUp = "budget" in plan.aim ? undefined : isHopeless;
  const { telescope, findings } = await sampleLevels(run, statistic, plan, state.sampled, givesUp);

  const [found, size] = [findings(ratio), effectiveSize(telescope)];
  const { estimate, standardError } = telescope.read(quantityFigure(Z));
  const remedy = "Draw more samples; or, if the data are many or precise, use multilevelSmc or multilevelMcmc.";
  const warnings = [...effectiveSizeWarnings(size, `the ${telescope.samples[0]} weights on level 0`, remedy)];
  if (!(estimate[0] > 4 * standardError[0]) || found.stop === "hopeless")
    warnings.push(
      `The denominator is only ${short(estimate[0] / standardError[0], 2)} of its standard errors above 0, so the ratio cannot be trusted. ${remedy}`,
    );
  const single = (values: Float64Array) => values.slice(0, 1);
  const [numerator, each] = [R, Z].map((q) => findings(quantityFigure(q, Math.exp(shift))));
  const denominator: Findings = {
    ...each,
    estimate: single(each.estimate),
    standardError: single(each.standardError),
    bias: single(each.bias),
    levels: each.levels.map((level) => ({ ...level, correction: single(level.correction) })),
  };
  return {
    ...found,
    warnings: [...warnings, ...found.warnings],
    numerator,
    denominator,
    logEvidence: Math.log(estimate[0]) + shift,
    effectiveSampleSize: size,
  };
}
