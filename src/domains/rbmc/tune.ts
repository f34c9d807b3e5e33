import { decide, sumOver } from "../../../runtime/collectives.js";
import { matrix } from "../../dense/matrix.js";
import { MOST_ITERATIONS } from "../krylov/krylov-solver.js";
import { PRECONDITIONERS, type PreconditionerName } from "../krylov/preconditioner.js";
import { cutOf, type TimeAndSpace } from "../krylov/patch-cut.js";
import { lengthOf } from "../spread.js";
import type { StencilValues } from "../stencil.js";
import { bestOverlap, samplesFor, USUAL_SAMPLES, USUAL_TOLERANCE, type Trial } from "./effort.js";
import { iterationsOf, unlessBreakdown, type RbmcRequest, type StencilRbmc, type Tuning } from "./stencil-rbmc.js";

const TRIAL_DRAWS = 8;
const TRIAL_PATCHES = 4;
/** With no more iterations than this, the cosine preconditioner is not worth challenging. */
const FEW_ITERATIONS = 50;
/** The most entries of the factor of one patch, and of all those of a preconditioner, that are tried unasked. */
const LARGEST_PATCH = 6e7;
const LARGEST_PRECONDITIONER = 4e8;

const LEAST_OVERLAP = { time: 1, space: 1 };

/** The least effort that a request allows. */
export const leastTuning = ({ preconditioner = "cosine", overlap = LEAST_OVERLAP }: RbmcRequest): Tuning => ({
  preconditioner,
  overlap,
  samples: TRIAL_DRAWS,
});

/** Draws with each preconditioner, for as long as it could still be the cheapest. Counts decide, and never a clock. */
function bestPreconditioner(rbmc: StencilRbmc, values: StencilValues): PreconditionerName {
  const { spread, request } = rbmc;
  let best = { name: PRECONDITIONERS[0] as PreconditionerName, cost: Infinity };
  for (const name of PRECONDITIONERS) {
    const krylov = rbmc.solverWith(name);
    if (name !== "cosine" && sumOver(spread.communicator, krylov.preconditioner.nonzeros) > LARGEST_PRECONDITIONER)
      continue;
    const limit = Math.min(MOST_ITERATIONS, Math.floor(best.cost / krylov.iterationCost));
    const iterations = unlessBreakdown(() => {
      krylov.factor(values);
      return iterationsOf(krylov.draw(matrix(1, spread.size), request.seed, 0, limit));
    });
    if (iterations === undefined) continue;
    if (name === "cosine" && iterations <= FEW_ITERATIONS) return name;
    best = { name, cost: iterations * krylov.iterationCost };
  }
  return best.name;
}

/** What a tuning showed of this machine, for forecasts alone. */
export interface Pace {
  readonly iterations: number;
  readonly drawSeconds: number;
}

/** Settles what the request leaves open, by trials at these values. Undefined if no draw converges there. */
export function tune(rbmc: StencilRbmc, values: StencilValues): { tuning: Tuning; pace: Pace } | undefined {
  const { spread, request, system } = rbmc;
  const preconditioner = request.preconditioner ?? bestPreconditioner(rbmc, values);
  const least = leastTuning({ ...request, preconditioner });
  rbmc.adopt(least, 1);
  const krylov = rbmc.solverWith(preconditioner);

  return unlessBreakdown(() => {
    krylov.factor(values);
    const draws = matrix(TRIAL_DRAWS, spread.size);
    const start = performance.now();
    const iterations = iterationsOf(krylov.draw(draws, request.seed, 0));
    const pace = { iterations, drawSeconds: (performance.now() - start) / 1000 / TRIAL_DRAWS };
    if (request.overlap && request.samples)
      return { tuning: { preconditioner, overlap: request.overlap, samples: request.samples }, pace };

    function attempt(overlap: TimeAndSpace, before?: Trial): Trial | undefined {
      const direction = overlap.time === before?.overlap.time ? "space" : "time";
      if (before && cutOf(system.stencil, before.overlap, request.parts)[direction] === 1) return undefined;
      const patches = rbmc.patchesWith(overlap, TRIAL_PATCHES);
      const own = patches.own.map((patch) => {
        const { operations, nonzeros } = patches.analysisOf(patch);
        return { operations, nonzeros, unknowns: lengthOf(patch.core) * patch.footprint.core };
      });
      const { operations, nonzeros, unknowns, tooLarge } = decide(spread.communicator, own, (ranks) => {
        const all = ranks.flat();
        const total = (name: keyof (typeof all)[number]) => all.reduce((sum, patch) => sum + patch[name], 0);
        const tooLarge = all.some((patch) => patch.nonzeros > LARGEST_PATCH);
        return { operations: total("operations"), nonzeros: total("nonzeros"), unknowns: total("unknowns"), tooLarge };
      });
      if (before && tooLarge) return undefined;
      rbmc.tally.begin(patches, values, [], TRIAL_DRAWS)(draws);
      const drawCost = iterations * krylov.iterationCost + (0.2 * nonzeros) / unknowns + 200;
      return { overlap, ...rbmc.tally.shares(), patchCost: (0.1 * operations) / unknowns, drawCost };
    }

    const tolerance = request.tolerance ?? USUAL_TOLERANCE;
    const { fewest, most } = USUAL_SAMPLES;
    const first = attempt(least.overlap) as Trial;
    const wanted = { tolerance, samples: request.samples, fewest: Math.min(fewest, request.samples ?? fewest) };
    const { overlap, largest } = request.overlap ? first : bestOverlap(first, attempt, wanted);
    const samples =
      request.samples ?? Math.max(fewest, Math.min(most, 8 * Math.ceil(samplesFor(largest, tolerance) / 8)));
    return { tuning: { preconditioner, overlap, samples }, pace };
  });
}
