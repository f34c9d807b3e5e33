// The flux through two slabs, given one noisy reading of the mean pressure, by the method of Fairbanks, Osborn and
// Vassilevski, "Estimating posterior quantity of interest expectations in a multilevel scalable framework". Quadrature gives
// the posterior mean 1.42960 and the evidence 0.28352. The prior mean is 1.00059.
import { multilevelRatio } from "whittle-gmrf/multilevel";

const { estimate, standardError, denominator, effectiveSampleSize, warnings } = await multilevelRatio({
  model: new URL("models/two-slabs.js", import.meta.url),
  data: [0.7],
  noiseSd: 0.1,
  standardError: 0.002,
});

console.log(
  `Flux ${estimate[0].toFixed(4)} ± ${standardError[0].toFixed(4)}, from ${Math.round(effectiveSampleSize)} effective samples`,
);
for (const warning of warnings) console.error(warning);
console.log(
  JSON.stringify({
    result: estimate[0],
    standardError: standardError[0],
    evidence: denominator.estimate[0],
    evidenceError: denominator.standardError[0],
  }),
);
