// What the workers do for the Monte Carlo estimators. A sample has some channels, each a list of numbers on the fine
// and on the coarse level of a pair. Its row holds the difference and then the sum of the two, channel after channel.
import { InputError } from "../../errors.js";
import { PURPOSE, randomOf, type Random } from "../../numerics/random.js";
import type { Entries } from "../level-model.js";
import type { Shape } from "../moments.js";
import { logLikelihoodOf, picked, type Observation } from "../observation.js";
import type { Simulator, Span } from "../run.js";
import { vectorFrom } from "../simulator.js";
import { tallyFrom, type Tally } from "../tally.js";
import { checkFactors, mixed } from "./factors.js";

export type Recipe =
  /** Each channel is some of the outputs. */
  | { readonly kind: "outputs"; readonly channels: readonly Int32Array[] }
  /** The wanted outputs; then the same with all inputs redrawn but a set's factors, or with only those redrawn. */
  | {
      readonly kind: "pick-and-freeze";
      readonly wanted: Int32Array;
      readonly factors?: Readonly<Record<string, Entries>>;
      readonly sets: readonly { readonly names: readonly string[]; readonly kept: boolean }[];
    }
  /** The wanted outputs times the likelihood, and the likelihood, both divided by exp(shift). */
  | { readonly kind: "weighted"; readonly observation: Observation; readonly shift: number; readonly apart: boolean };

/** The fine input, and above level 0 the coarse one. */
type Pair = readonly Float64Array[];

/** Sample 0 of copy 0 on level 0 is also what a run starts by trying. */
const sourceOf = ({ seed, index }: Simulator, level: number, copy: number) =>
  randomOf({ seed, purpose: PURPOSE.levelSamples, draw: index }, 2 * level + copy);

const withCoarse = (simulator: Simulator, level: number, fine: Float64Array): Pair =>
  level > 0 ? [fine, simulator.restrict(level, fine)] : [fine];

export const drawPair = (simulator: Simulator, level: number, copy = 0): Pair =>
  pairFrom(simulator, level, sourceOf(simulator, level, copy));

export function pairFrom(simulator: Simulator, level: number, random: Random): Pair {
  const { model } = simulator;
  if (level > 0 && model.drawPair) {
    const pair = model.drawPair(level, random);
    if (pair?.length !== 2) throw new InputError("The model's drawPair must return a fine and a coarse input.");
    return pair.map((input) => vectorFrom("drawPair", input));
  }
  if (level === 0 || model.restrict || !model.refine)
    return withCoarse(simulator, level, simulator.draw(level, random));
  const coarse = simulator.draw(level - 1, random);
  return [simulator.refine(level, coarse, random), coarse];
}

/** Outputs of a level, on the grid of a finer one. */
export function prolonged(
  { model }: Simulator,
  from: number,
  outputs: Float64Array,
  to = model.levels - 1,
): Float64Array {
  for (let level = from + 1; model.prolong && level <= to; level++)
    outputs = vectorFrom("prolong", model.prolong(level, outputs));
  return outputs;
}

async function outputsOf(simulator: Simulator, level: number, pair: Pair, grid?: number): Promise<Float64Array[]> {
  const outputs: Float64Array[] = [];
  for (let k = 0; k < pair.length; k++)
    outputs.push(prolonged(simulator, level - k, await simulator.evaluate(level - k, pair[k]), grid));
  if (pair.length === 1 || outputs[0].length === outputs[1].length) return outputs;
  throw new InputError(`The model has ${outputs[0].length} outputs here, and prolong gives ${outputs[1].length}.`);
}

/** The squares of such weights would overflow. */
const MOST_LOG_WEIGHT = 300;

function weightOf({ observation, shift }: Recipe & { kind: "weighted" }, outputs: Float64Array): number {
  const logWeight = logLikelihoodOf(observation, outputs) - shift;
  if (logWeight <= MOST_LOG_WEIGHT) return Math.exp(logWeight);
  throw new InputError(
    `Its likelihood is e^${Math.round(logWeight)} times the best of the pilot. The data are too informative for a ratio of prior means: use multilevelSmc or multilevelMcmc.`,
  );
}

/** For each channel, its fine and its coarse numbers. */
async function channelsOf(simulator: Simulator, recipe: Recipe, level: number): Promise<Float64Array[][]> {
  const pair = drawPair(simulator, level);
  const outputs = await outputsOf(simulator, level, pair);
  if (recipe.kind === "outputs") return recipe.channels.map((wanted) => outputs.map((side) => picked(side, wanted)));
  if (recipe.kind === "weighted") {
    const { wanted } = recipe.observation;
    const others = recipe.apart ? await outputsOf(simulator, level, drawPair(simulator, level, 1)) : outputs;
    const weighted = (values: Float64Array, weight: number) => values.map((value) => value * weight);
    return [
      outputs.map((side) => weighted(picked(side, wanted), weightOf(recipe, side))),
      others.map((side) => new Float64Array(wanted.length).fill(weightOf(recipe, side))),
    ];
  }
  const other = drawPair(simulator, level, 1);
  const channels = [outputs];
  const factors = pair.map((_, side) => recipe.factors ?? simulator.model.factors?.(level - side) ?? {});
  if (simulator.index === 0) pair.forEach(({ length }, side) => checkFactors(factors[side], length));
  for (const { names, kept } of recipe.sets) {
    const [inside, outside] = kept ? [pair, other] : [other, pair];
    const inputs = pair.map((_, side) => mixed(factors[side], names, inside[side], outside[side]));
    channels.push(await outputsOf(simulator, level, inputs));
  }
  return channels.map((sides) => sides.map((side) => picked(side, recipe.wanted)));
}

async function gather(
  simulator: Simulator,
  shape: Shape,
  span: Span,
  rowOf: () => Promise<Float64Array>,
): Promise<Tally> {
  const tally = tallyFrom(shape, span.first);
  for (simulator.index = span.first; simulator.index < span.first + span.count; simulator.index++)
    tally.add(await rowOf());
  return tally.finish();
}

export function samples(
  simulator: Simulator,
  { recipe, shape }: { recipe: Recipe; shape: Shape },
  span: Span,
): Promise<Tally> {
  let row: Float64Array | undefined;
  return gather(simulator, shape, span, async () => {
    const channels = await channelsOf(simulator, recipe, span.level);
    const width = channels[0][0].length;
    row ??= new Float64Array(shape.variables * width);
    for (let c = 0; c < channels.length; c++) {
      const [fine, coarse] = channels[c] as [Float64Array, Float64Array?];
      for (let j = 0; j < width; j++) {
        row[2 * c * width + j] = fine[j] - (coarse ? coarse[j] : 0);
        row[(2 * c + 1) * width + j] = fine[j] + (coarse ? coarse[j] : 0);
      }
    }
    return row;
  });
}

export const MEAN_ALONE: Shape = { variables: 1, monomials: [] };

/** The differences on the level's own grid, to be prolonged once they are summed. */
export const differences = (simulator: Simulator, _: null, span: Span): Promise<Tally> =>
  gather(simulator, MEAN_ALONE, span, async () => {
    const [fine, coarse] = await outputsOf(simulator, span.level, drawPair(simulator, span.level), span.level);
    return span.level > 0 ? fine.map((value, j) => value - coarse[j]) : fine;
  });

export const prolong = async (simulator: Simulator, outputs: Float64Array, { level }: Span): Promise<Float64Array> =>
  prolonged(simulator, level, outputs);

/** The largest log-likelihood among some samples of a level. */
export async function bestFit(
  simulator: Simulator,
  observation: Observation,
  { level, first, count }: Span,
): Promise<number> {
  let best = -Infinity;
  for (simulator.index = first; simulator.index < first + count; simulator.index++) {
    const [outputs] = await outputsOf(simulator, level, drawPair(simulator, level).slice(0, 1));
    best = Math.max(best, logLikelihoodOf(observation, outputs));
  }
  return best;
}
