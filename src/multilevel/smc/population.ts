// One repeat of the sampler of Beskos, Jasra, Law, Tempone and Zhou, "Multilevel sequential Monte Carlo samplers": a
// population is tempered from the prior to the posterior of level 0, and then weighted, resampled and moved level by level.
import { InputError } from "../../errors.js";
import { resample, temperingPower, weightsOf } from "../../numerics/chains/resampling.js";
import { PURPOSE, randomOf } from "../../numerics/random.js";
import { normalQuantile } from "../../numerics/special.js";
import type { Observation } from "../observation.js";
import type { Point } from "../point.js";
import type { Job } from "../run.js";
import type { Move, Stage, Staged } from "./moves.js";
import { packed, unpacked, type Particles } from "./particles.js";

export interface Scheme {
  readonly seed: number;
  readonly observation: Observation;
  /** Whether moves are a random walk of the inputs. */
  readonly direct: boolean;
  readonly moves: number;
  /** How many particles are behind each term. */
  readonly sizes: readonly number[];
}

/** What a repeat finds of one level. */
export interface Term {
  /** The weighted mean of this level's outputs, and the plain mean of the level below's at the same particles. */
  readonly fine: Float64Array;
  readonly coarse: Float64Array;
  /** Of this level's evidence over that of the level below. */
  readonly logRatio: number;
  /** Of the weights. On level 0, the least of any stage. */
  readonly effectiveSamples: number;
  /** Of the last moves before the term was taken. */
  readonly acceptance: number;
  /** Those of the moves, which are on the level below or on level 0. Each particle also has one on this level. */
  readonly evaluations: number;
}

/** Between two stages. */
export interface Population {
  readonly repeat: number;
  readonly stage: number;
  readonly terms: readonly Term[];
  readonly particles?: Particles;
  /** Of particles that have gone up a level, until they are resampled. */
  readonly logWeights?: Float64Array;
  /** The power of the likelihood that has been reached, and the move's step size and scales. */
  readonly move: Omit<Move, "steps">;
  /** What the next term holds so far. */
  readonly open: Omit<Term, "fine" | "coarse">;
}

/** Once the job is done, `finish` gives the population after it. */
export interface Advance {
  readonly job: Job<Stage, Staged>;
  finish(): Population;
}

const MOST_STAGES = 1024;
export const MOST_REPEATS = 2 ** 24 / MOST_STAGES;
/** A tempering stage keeps this fraction of the particles effective. */
const KEPT = 0.5;
/** Above the best acceptance, since the next stage's target is narrower. */
const ACCEPTANCE = 0.4;
const TASK = { module: new URL("./moves.js", import.meta.url), name: "particleStage" };

export const newPopulation = (repeat: number): Population => ({
  repeat,
  stage: 0,
  terms: [],
  move: { power: 0, stepSize: 1 },
  open: { logRatio: 0, effectiveSamples: Infinity, acceptance: 0, evaluations: 0 },
});

/** A weighted mean ĝ falls short by about Σ s²(g − ĝ) for the shares s, which repeats would not lessen. That is added back. */
function meanOf(rows: readonly Float64Array[], given?: Float64Array): Float64Array {
  const squares = given?.reduce((sum, share) => sum + share * share, 0) ?? 0;
  const shares = given?.map((share) => share * (1 + share - squares));
  const mean = new Float64Array(rows[0].length);
  rows.forEach((row, i) => {
    for (let k = 0; k < mean.length; k++) mean[k] += (shares ? shares[i] : 1 / rows.length) * (row[k] - rows[0][k]);
  });
  return mean.map((value, k) => value + rows[0][k]);
}

const valuesOf = (points: readonly Point[]): Float64Array[] => points.map(({ values }) => values);

/** The steps that suit a normal law with the positions' deviations: 2.38/√d times them. */
function scalesOf(points: readonly Point[]): Float64Array {
  const positions = points.map(({ position }) => position);
  const mean = meanOf(positions);
  if (positions.some(({ length }) => length !== mean.length))
    throw new InputError("A model with logPrior must draw inputs of one length.");
  const squares = positions.map((position) => position.map((value, k) => (value - mean[k]) ** 2));
  return meanOf(squares).map((variance) => 2.38 * Math.sqrt(variance / mean.length));
}

/** In many dimensions, acceptance is 2Φ(−k · step) for some k. */
function retuned(stepSize: number, acceptance: number): number {
  const seen = Math.min(Math.max(acceptance, 0.01), 0.7);
  return (stepSize * normalQuantile(ACCEPTANCE / 2)) / normalQuantile(seen / 2);
}

const laneOf = ({ repeat, stage }: Population): number => repeat * MOST_STAGES + stage;

function resampled({ seed }: Scheme, population: Population, from: Particles, shares: Float64Array, count: number) {
  const [uniform] = randomOf({ seed, purpose: PURPOSE.particles, draw: 2 ** 32 - 1 }, laneOf(population)).uniforms(1);
  const points = unpacked(from);
  return Array.from(resample(shares, count, uniform), (i) => points[i]);
}

type Outcome = (points: Point[], moved: Pick<Term, "acceptance" | "evaluations">) => Partial<Population>;

function stageOf(
  { observation, direct, moves, sizes }: Scheme,
  population: Population,
  { level, from, move }: { level: number; from?: readonly Point[]; move?: Population["move"] },
  outcome: Outcome,
): Advance {
  const [points, count]: [Point[], number] = [[], from?.length ?? sizes[0]];
  const stage = { observation, direct, lane: laneOf(population), top: sizes.length - 1 };
  let [accepted, evaluations] = [0, population.open.evaluations];
  return {
    job: {
      task: TASK,
      level,
      first: 0,
      count,
      given: (span) => ({
        ...stage,
        move: move && { ...move, steps: moves },
        particles: from && packed(from.slice(span.first, span.first + span.count)),
      }),
      take(result) {
        for (const point of unpacked(result.particles)) points.push(point);
        accepted += result.accepted;
        evaluations += result.evaluations;
      },
    },
    finish: () => ({
      ...population,
      stage: population.stage + 1,
      particles: packed(points),
      ...outcome(points, { acceptance: accepted / (count * moves), evaluations }),
    }),
  };
}

/** Raises the likelihood's power as far as the weights allow, resamples and moves. Power 1 gives the term of level 0. */
function temper(scheme: Scheme, population: Population, particles: Particles): Advance {
  const { move: before, open } = population;
  if (population.stage + 2 * scheme.sizes.length >= MOST_STAGES)
    throw new InputError(`${population.stage} stages of tempering do not reach the posterior. Is the noise too small?`);
  const rise = temperingPower(particles.logLikelihoods, 1 - before.power, KEPT);
  const power = rise === 1 - before.power ? 1 : before.power + rise;
  const weights = weightsOf(particles.logLikelihoods, rise);
  const from = resampled(scheme, population, particles, weights.shares, scheme.sizes[0]);
  const move = { power, stepSize: before.stepSize, scales: scheme.direct ? scalesOf(from) : undefined };

  return stageOf(scheme, population, { level: 0, from, move }, (points, moved) => {
    const stepSize = Math.min(retuned(move.stepSize, moved.acceptance), scheme.direct ? 2 : 1);
    const effectiveSamples = Math.min(open.effectiveSamples, weights.effectiveSamples);
    const found = { ...moved, effectiveSamples, logRatio: open.logRatio + weights.logMean };
    if (power < 1) return { move: { ...move, stepSize }, open: found };
    const fine = meanOf(valuesOf(points));
    const terms = [{ ...found, fine, coarse: new Float64Array(fine.length) }];
    return { move: { ...move, stepSize }, terms, open: { ...found, evaluations: 0 } };
  });
}

/** Evaluates particles on the next level. The weights G = γ_l / γ_(l−1) give its term, η(g_l G) / η(G) − η(g_(l−1)). */
function weigh(scheme: Scheme, population: Population, particles: Particles): Advance {
  const { terms, open } = population;
  const [level, count] = [terms.length, particles.lengths.length];
  const from = resampled(scheme, population, particles, new Float64Array(count).fill(1 / count), scheme.sizes[level]);
  return stageOf(scheme, population, { level, from }, (points) => {
    const logWeights = Float64Array.from(points, ({ logLikelihood }, i) => logLikelihood - from[i].logLikelihood);
    const { shares, logMean: logRatio, effectiveSamples } = weightsOf(logWeights);
    const [fine, coarse] = [meanOf(valuesOf(points), shares), meanOf(valuesOf(from))];
    const term = { ...open, fine, coarse, logRatio, effectiveSamples };
    return { logWeights, terms: [...terms, term], open: { ...open, evaluations: 0 } };
  });
}

/** Resamples and moves on level l. A random walk's step shrinks by l/(l + 1) from one level to the next. */
function refresh(scheme: Scheme, population: Population, particles: Particles, logWeights: Float64Array): Advance {
  const level = population.terms.length - 1;
  const from = resampled(scheme, population, particles, weightsOf(logWeights).shares, scheme.sizes[level + 1]);
  const move = { ...population.move, stepSize: population.move.stepSize / (scheme.direct ? level : 1) };
  return stageOf(scheme, population, { level, from, move }, (_, moved) => ({
    logWeights: undefined,
    open: { ...population.open, ...moved },
  }));
}

/** The next stage of a population that lacks some of its terms. */
export function advanceOf(scheme: Scheme, population: Population): Advance {
  const { particles, logWeights, move, open } = population;
  if (!particles) return stageOf(scheme, population, { level: 0 }, (_, drawn) => ({ open: { ...open, ...drawn } }));
  if (move.power < 1) return temper(scheme, population, particles);
  return logWeights ? refresh(scheme, population, particles, logWeights) : weigh(scheme, population, particles);
}
