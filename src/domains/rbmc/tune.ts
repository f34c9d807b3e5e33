import { decide, sumOver } from "../../../runtime/collectives.js";
import { matrix } from "../../dense/matrix.js";
import { MOST_ITERATIONS } from "../krylov/krylov-solver.js";
import { cutOf, type TimeAndSpace } from "../krylov/patch-cut.js";
import type { Patches } from "../krylov/patches.js";
import { PRECONDITIONERS, type PreconditionerName } from "../krylov/preconditioner.js";
import { lengthOf } from "../spread.js";
import type { StencilValues } from "../stencil.js";
import { bestOverlap, MOST_SAMPLES, samplesFor, USUAL_SAMPLES, USUAL_TOLERANCE, type Trial } from "./effort.js";
import { iterationsOf, unlessBreakdown, type RbmcRequest, type StencilRbmc, type Tuning } from "./stencil-rbmc.js";

const TRIAL_DRAWS = 8;
const TRIAL_PATCHES = 4;
/** With no more iterations than this, the cosine preconditioner is not worth challenging. No other takes fewer than that. */
const ITERATIONS = { few: 80, fewest: 8 };
/** The most entries of all the factors of a preconditioner that are tried unasked. */
const LARGEST_PRECONDITIONER = 4e8;
/** The same for one patch, in a field of so many unknowns. */
const largestPatch = (unknowns: number) => Math.min(6e7, Math.max(1e7, 40 * unknowns));
const LEAST_OVERLAP = { time: 1, space: 1 };

/** The least effort that a request allows. */
export const leastTuning = ({ preconditioner = "cosine", overlap = LEAST_OVERLAP }: RbmcRequest): Tuning => ({
  preconditioner,
  overlap,
  samples: TRIAL_DRAWS,
});

/** What a tuning showed, for forecasts alone. */
export interface Pace {
  readonly iterations: number;
  readonly drawSeconds: number;
  /** What the variances will need in the end. */
  readonly samples: number;
}

/** A trial that does not fit cannot be passed over, or the answer would follow the memory. So it ends the tuning. */
class NoRoom extends Error {
  constructor(readonly needed: number) {
    super();
  }
}

function adoptForTrial(rbmc: StencilRbmc, choices: Partial<RbmcRequest>, patches?: Patches): void {
  const tuning = leastTuning({ ...rbmc.request, ...choices });
  const { needed } = rbmc.adopt(tuning, patches ?? rbmc.patchesWith(tuning.overlap, 1));
  if (needed > rbmc.limit.bytes) throw new NoRoom(needed);
}

/** Draws with each preconditioner, for as long as it could still be the cheapest. Counts decide, and never a clock. */
function bestPreconditioner(rbmc: StencilRbmc, values: StencilValues): PreconditionerName {
  const { spread, request } = rbmc;
  let best = { name: PRECONDITIONERS[0] as PreconditionerName, cost: Infinity };
  for (const name of PRECONDITIONERS) {
    const krylov = rbmc.solverWith(name);
    const limit = Math.min(MOST_ITERATIONS, Math.floor(best.cost / krylov.iterationCost));
    const nonzeros = sumOver(spread.communicator, krylov.preconditioner.nonzeros);
    if (name !== "cosine" && (limit < ITERATIONS.fewest || nonzeros > LARGEST_PRECONDITIONER)) continue;
    adoptForTrial(rbmc, { preconditioner: name });
    const iterations = unlessBreakdown(() => {
      krylov.factor(values);
      return iterationsOf(krylov.draw(matrix(1, spread.size), request.seed, 0, limit));
    });
    if (iterations === undefined) continue;
    if (name === "cosine" && iterations <= ITERATIONS.few) return name;
    best = { name, cost: iterations * krylov.iterationCost };
  }
  return best.name;
}

/** Over all ranks, for each unknown of the patches' cores; and the entries of the largest factor. */
function workOf(patches: Patches): { operations: number; nonzeros: number; largest: number } {
  const own = patches.own.map((patch) => {
    const { operations, nonzeros } = patches.analysisOf(patch);
    return { operations, nonzeros, unknowns: lengthOf(patch.core) * patch.footprint.core };
  });
  return decide(patches.system.spread.communicator, own, (ranks) => {
    const all = ranks.flat();
    const total = (name: keyof (typeof all)[number]) => all.reduce((sum, patch) => sum + patch[name], 0);
    const largest = Math.max(...all.map(({ nonzeros }) => nonzeros));
    return {
      operations: total("operations") / total("unknowns"),
      nonzeros: total("nonzeros") / total("unknowns"),
      largest,
    };
  });
}

function tuneEffort(rbmc: StencilRbmc, values: StencilValues): { tuning: Tuning; pace: Pace } {
  const { spread, request, system } = rbmc;
  const preconditioner = request.preconditioner ?? bestPreconditioner(rbmc, values);
  adoptForTrial(rbmc, { preconditioner });
  const krylov = rbmc.solverWith(preconditioner);
  krylov.factor(values);
  const draws = matrix(TRIAL_DRAWS, spread.size);
  const start = performance.now();
  const iterations = iterationsOf(krylov.draw(draws, request.seed, 0));
  const drawSeconds = (performance.now() - start) / 1000 / TRIAL_DRAWS;
  const result = (overlap: TimeAndSpace, samples: number, inTheEnd = samples) => ({
    tuning: { preconditioner, overlap, samples },
    pace: { iterations, drawSeconds, samples: inTheEnd },
  });
  if (request.overlap && request.samples) return result(request.overlap, request.samples);

  function attempt(overlap: TimeAndSpace, before?: Trial, affordable = Infinity): Trial | undefined {
    const direction = overlap.time === before?.overlap.time ? "space" : "time";
    if (before && cutOf(system.stencil, before.overlap, request.parts)[direction] === 1) return undefined;
    const patches = rbmc.patchesWith(overlap, TRIAL_PATCHES);
    const { operations, nonzeros, largest } = workOf(patches);
    const [patchCost, drawCost] = [0.1 * operations, iterations * krylov.iterationCost + 0.2 * nonzeros + 200];
    if (before && (patchCost > affordable || largest > largestPatch(spread.nodes * spread.knots))) return undefined;
    adoptForTrial(rbmc, { preconditioner, overlap }, patches);
    rbmc.tally.begin(patches, values, [], TRIAL_DRAWS)(draws);
    return { overlap, ...rbmc.tally.shares(), patchCost, drawCost };
  }

  const { tolerance = USUAL_TOLERANCE, samples } = request;
  const { fewest, most } = USUAL_SAMPLES;
  const first = attempt(leastTuning(request).overlap) as Trial;
  const wanted = { tolerance, samples, fewest: Math.min(fewest, samples ?? fewest) };
  const { overlap, largest } = request.overlap ? first : bestOverlap(first, attempt, wanted);
  if (samples) return result(overlap, samples);
  // So few draws tell the share only roughly, and more than the usual are taken once an evaluation has shown the need.
  const needed = Math.max(fewest, 8 * Math.ceil(samplesFor(largest, tolerance) / 8));
  return result(overlap, Math.min(most, needed), Math.min(request.tolerance ? MOST_SAMPLES : most, needed));
}

/**
 * Settles what the request leaves open, by trials at these values. Where a trial does not fit, it returns the memory
 * that this needs; and where no draw converges, nothing.
 */
export function tune(
  rbmc: StencilRbmc,
  values: StencilValues,
): { tuning: Tuning; pace: Pace } | { needed: number } | undefined {
  try {
    return unlessBreakdown(() => tuneEffort(rbmc, values));
  } catch (error) {
    if (error instanceof NoRoom) return { needed: error.needed };
    throw error;
  }
}
