// Multilevel MCMC where the answer is known. `result` is the posterior mean of F = c + 0.3 d, given a reading of 1 with
// the noise variance 0.5: exactly 1.09 / 1.59.
import { multilevelMcmc } from "whittle-gmrf/multilevel";

const { estimate, standardError, levels } = await multilevelMcmc({
  model: new URL("models/two-scalars.js", import.meta.url),
  data: [1],
  noiseSd: Math.sqrt(0.5),
  stepSize: Math.sqrt(0.3),
  samples: [2_000_000, 1_000_000],
});

const chains = levels.map(({ mean, acceptance, autocorrelationTime, splitRHat, thinning }) => ({
  mean: mean[0],
  acceptance,
  autocorrelationTime,
  splitRHat,
  thinning,
}));
console.log(JSON.stringify({ result: estimate[0], standardError: standardError[0], exact: 1.09 / 1.59, chains }));
