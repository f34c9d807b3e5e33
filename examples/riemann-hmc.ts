// A posterior that is far from Gaussian: two values of a rod's log-conductivity, and one temperature. `result` is their
// posterior deviation, which is the same for both, by frozen-metric HMC. Quadrature gives 2.4483, and the mean −0.6637.
import { laplacePosterior, samplePosterior } from "whittle-gmrf/inverse";

const reading = { problem: new URL("models/inflow-rod.js", import.meta.url), data: [11], noiseSd: 0.1 };

// The posterior is a thin bent ridge, whose arms are heavy in the metric of its mode. So the paths are long.
const found = await samplePosterior({ ...reading, draws: 400, burnIn: 10, stepSize: 0.05, leapfrogSteps: 400 });
const laplace = await laplacePosterior({ ...reading, workers: 1 });

console.log(
  JSON.stringify({
    result: (found.sd[0] + found.sd[1]) / 2,
    mean: [...found.mean],
    standardError: [...found.standardError],
    sd: [...found.sd],
    sdStandardError: [...found.sdStandardError],
    effectiveSampleSize: [...found.effectiveSampleSize],
    splitRHat: [...found.splitRHat],
    acceptance: found.acceptance,
    solves: found.solves.total,
    laplace: { mean: [...laplace.mean], sd: [...laplace.sd] },
    warnings: found.warnings,
  }),
);
