// How far a run of chains can be trusted.
import { rangeOf } from "../../numerics/arrays.js";
import { chainWarnings, effectiveSizeWarnings, FEWEST_EFFECTIVE } from "../../numerics/chains/warnings.js";
import { counted, short } from "../../words.js";
import type { SamplingState } from "./chains.js";
import type { SamplerName } from "./samplers.js";
import type { Summary } from "./summary.js";

/** As a share of the proposals. Tuning lets about a tenth be rejected, for whichever reason. */
const MAX_UNSOLVED = 0.2;

const QUICKER: Record<SamplerName, string> = {
  pcn: ", or use hmc if the model has a vjp",
  hmc: ", or lengthen the paths by leapfrogSteps, since the posterior may bend away from the frozen metric",
  "simplified-mala": ", or use hmc",
  "manifold-mala": ", or use riemann-hmc",
  "riemann-hmc": "",
};

function mixingWarnings({ sampler, chains }: SamplingState, summary: Summary): string[] {
  const worst = {
    acceptance: rangeOf(chains.map(({ chain, trace }) => chain.accepted / trace.rows))[0],
    splitRHat: rangeOf(summary.splitRHat)[1],
    effectiveSampleSize: rangeOf(summary.effectiveSampleSize)[0],
  };
  const warnings = chainWarnings("the chains", worst, {
    acceptance: "Lower stepSize, or leave it out and raise burnIn.",
    splitRHat: "Raise burnIn and draws; if that does not help, the posterior may have several modes.",
    effectiveSampleSize: `Raise draws${QUICKER[sampler]}.`,
  });
  if (worst.effectiveSampleSize < FEWEST_EFFECTIVE) return warnings;
  // Paths of half a period mirror each draw, which settles the mean and never the deviation. Of n independent normal
  // draws, the deviation has the relative error 1/√(2n).
  const [ofSpread] = rangeOf(summary.sd.map((sd, i) => (sd / summary.sdStandardError[i]) ** 2 / 2));
  const remedy = `Raise draws${sampler.endsWith("hmc") ? "; if leapfrogSteps is given, change it or leave it out" : ""}.`;
  return [...warnings, ...effectiveSizeWarnings(ofSpread, "sd", remedy)];
}

export function samplingWarnings(state: SamplingState, summary: Summary): string[] {
  const { start, chains, mishaps, failure } = state;
  const warnings = [...(start?.warnings ?? []), ...mixingWarnings(state, summary)];
  if (mishaps.divergences > 0)
    warnings.push(
      `${counted(mishaps.divergences, "path")} diverged after burn-in, so the chains may miss where the posterior is narrow, and sd may be too small. Give a stepSize below ${short(Math.min(...chains.map(({ chain }) => chain.stepSize)), 2)}.`,
    );
  if (mishaps.unsolvedStages > MAX_UNSOLVED * chains.length * chains[0].trace.rows)
    warnings.push(
      `${counted(mishaps.unsolvedStages, "proposal")} had an implicit stage that was not solved, or not reversed. Lower stepSize, and test the model's hvp with checkDerivatives.`,
    );
  if (mishaps.failedDerivatives > 0)
    warnings.push(
      `A derivative failed in ${counted(mishaps.failedDerivatives, "proposal")}, and the chains kept away from those fields. The last: ${failure}`,
    );
  return warnings;
}
