// Error bars for a hidden Robin coefficient while the conductivity is unknown too, by the method of Nicholson, Petra and
// Kaipio, "Estimation of the Robin coefficient field in a Poisson problem with uncertain conductivity field". For truths
// from the priors, about 95% of the nodes should lie within two deviations of the estimate.
import { approximationError, laplacePosterior } from "whittle-gmrf/inverse";
import corrodedPlate, { plateModel } from "./models/corroded-plate.js";
import { whiteNoise } from "./models/white-noise.js";

const TRUTHS = 20;
const problem = corrodedPlate();
// Given the module's path in place of the problem, the draws would run on every core.
const error = await approximationError({ problem, draws: 200 });

const coverage = { known: 0, neglected: 0, modelled: 0 };
let dominance = 0;
for (let first = 0; first < TRUTHS; first++) {
  const truth = problem.prior.sample({ seed: 2, first }).map((value) => value + problem.priorMean);
  const logConductivity = problem.nuisance.prior.sample({ seed: 3, first });
  const clean = problem.model.predict(truth, logConductivity);
  const noiseSd = 0.01 * (Math.max(...clean) - Math.min(...clean));
  const data = whiteNoise(100 + first, clean.length).map((noise, i) => clean[i] + noiseSd * noise);
  dominance += error.dominance({ noiseSd }).ratio / TRUTHS;

  const variants = {
    known: { problem: { ...problem, model: plateModel({ logConductivity }) } },
    neglected: { problem },
    modelled: { problem, ...error.noise() },
  };
  for (const name of ["known", "neglected", "modelled"] as const) {
    const { mean, sd, warnings } = await laplacePosterior({ ...variants[name], data, noiseSd, eigensolver: "lanczos" });
    coverage[name] += truth.filter((value, i) => Math.abs(value - mean[i]) <= 2 * sd[i]).length / truth.length / TRUTHS;
    for (const warning of warnings) console.error(warning);
  }
}

console.log(`The approximation error has ${dominance.toFixed(0)} times the mean square of the noise.`);
for (const [name, share] of Object.entries(coverage))
  console.log(`Conductivity ${name}: ${(100 * share).toFixed(1)}% of the nodes within two deviations`);
console.log(
  JSON.stringify({ result: coverage.modelled, known: coverage.known, neglected: coverage.neglected, dominance }),
);
