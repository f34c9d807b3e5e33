// What a worker does for a chain: it starts it, or takes it a short way further.
import { joinArrays } from "../../numerics/arrays.js";
import { advance, type Chain } from "../../numerics/chains/metropolis.js";
import { PURPOSE, randomOf } from "../../numerics/random.js";
import { applyPower } from "../low-rank-gaussian.js";
import { stepped } from "../newton-cg.js";
import { soundSite, type Target } from "../target.js";
import { noMishaps, type Log, type Place } from "./place.js";
import { SAMPLERS, type Recipe } from "./samplers.js";

export interface ChainRequest {
  readonly recipe: Recipe;
  readonly seed: number;
  /** The chain's number. */
  readonly index: number;
}

const MAX_HALVINGS = 8;

/**
 * Chains start apart, at draws of the recipe's Gaussian, so that R-hat can tell whether they have met. A draw is pulled
 * towards the centre while its solve fails, or while its misfit is above `mostMisfit`, where a gradient would be steep.
 */
export async function startChain(
  target: Target,
  { recipe: { sampler, gaussian }, seed, index, mostMisfit }: ChainRequest & { readonly mostMisfit: number },
): Promise<Place> {
  const { placeAt } = SAMPLERS[sampler];
  const noise = randomOf({ seed, purpose: PURPOSE.chains, draw: 0 }, 2 * index + 1).normals(target.size);
  const offset = applyPower(gaussian, -0.5, noise);
  for (let halvings = 0; halvings < MAX_HALVINGS; halvings++) {
    const site = await target.at(stepped(gaussian.centre, 2 ** -halvings, offset));
    const place = site && site.misfit <= mostMisfit && (await placeAt(site).catch(() => undefined));
    if (place) return place;
  }
  return placeAt(await soundSite(target, gaussian.centre, "the start"));
}

export interface SegmentRequest extends ChainRequest {
  readonly chain: Chain<Place>;
  /** The step at which to stop at the latest. */
  readonly end: number;
  /** Burn-in records nothing, and only it may tune the step size. */
  readonly stage: "tuning" | "burn-in" | "draws";
}

export interface Segment extends Log {
  readonly chain: Chain<Place>;
  /** The field after each step. */
  readonly rows: Float64Array;
}

/** A segment ends after so many milliseconds, steps or recorded numbers. Where it ends changes no draw. */
const [MAX_TIME, MAX_STEPS, MAX_NUMBERS] = [200, 1000, 2 ** 21];

export async function runSegment(target: Target, request: SegmentRequest): Promise<Segment> {
  const { recipe, seed, index, stage } = request;
  const [sampler, log, rows] = [SAMPLERS[recipe.sampler], { mishaps: noMishaps() }, [] as Float64Array[]];
  const kernel = sampler.kernel(target, recipe, log);
  const course = {
    randomAt: (step: number) => randomOf({ seed, purpose: PURPOSE.chains, draw: step }, 2 * index),
    tuning: stage === "tuning" ? sampler.tuning : undefined,
    visit: stage === "draws" ? ({ field }: Place) => void rows.push(field) : undefined,
  };

  let { chain } = request;
  const end = Math.min(request.end, chain.steps + Math.min(MAX_STEPS, MAX_NUMBERS / target.prior.size));
  const due = performance.now() + MAX_TIME;
  do chain = await advance(kernel, chain, 1, course);
  while (chain.steps < end && performance.now() < due);
  // A lone row would be the state's own array.
  return { chain, rows: joinArrays(rows).slice(), ...log };
}
