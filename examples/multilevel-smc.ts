// Multilevel SMC for a diffusion coefficient that is seen through two pressures. `result` is the posterior mean of the
// pressure at the middle, on level 4, over 50 repeats. Quadrature gives 35.200113.
import { multilevelSmc } from "whittle-gmrf/multilevel";

// Each level's population is 2^−1.5 of the one below. That of level 0 serves the first two terms.
const [repeats, particles] = [50, [4000, 4000, 1414, 500, 177]];

const { estimate, standardError, logEvidence, logEvidenceError, levels, rates } = await multilevelSmc({
  model: new URL("models/elliptic-line.js", import.meta.url),
  data: [22, 31],
  noiseSd: 0.25,
  repeats,
  samples: particles.map((count) => repeats * count),
});

console.log(
  JSON.stringify({
    result: estimate[0],
    standardError: standardError[0],
    logEvidence,
    logEvidenceError,
    logEvidenceRatios: levels.map(({ logEvidenceRatio }) => logEvidenceRatio),
    variances: levels.map(({ variance }) => variance),
    rates,
  }),
);
