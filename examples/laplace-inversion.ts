// The conductivity of a square from 50 readings of the potential, by the method of Villa, Petra and Ghattas, "hIPPYlib: An
// Extensible Software Framework for Large-Scale Inverse Problems Governed by PDEs; Part I". At m = 0 on 64×64 cells, direct
// computation gives the eigenvalues 12403, 1706, 217.0, 198.6 and 52.9. Give a path, such as posterior.vtu, to write the fields.
import { laplacePosterior } from "whittle-gmrf/inverse";
import conductivitySquare, { patches } from "./models/conductivity-square.js";
import { whiteNoise } from "./models/white-noise.js";

const [problem, noiseSd] = [conductivitySquare({ cells: 64 }), 0.01];
const { model, prior, mesh } = problem;
const usual = { problem, noiseSd, priorVariances: prior.variances(), oversampling: 0 };

// If the data are what the prior's mean predicts, that is the mode.
const { eigenvalues } = await laplacePosterior({ ...usual, data: model.linearize(new Float64Array(prior.size)).value });
console.log(
  `At m = 0 the eigenvalues begin ${Array.from(eigenvalues.subarray(0, 5), (x) => x.toPrecision(5)).join(", ")}`,
);

// The readings come from another mesh.
const finer = conductivitySquare({ cells: 96 });
const clean = finer.model.linearize(patches(finer.mesh)).value;
const data = whiteNoise(1, clean.length).map((error, k) => clean[k] + noiseSd * error);
const { mean, sd, misfit, search, solves, warnings, write } = await laplacePosterior({ ...usual, data });
const covered = patches(mesh).filter((truth, i) => Math.abs(truth - mean[i]) < 2 * sd[i]).length / prior.size;
console.log(
  `The mode took ${search.iterations} Newton steps, and the whole posterior ${solves.total} PDE solves. ` +
    `The truth lies within two deviations at ${(100 * covered).toFixed(1)}% of the nodes.`,
);
for (const warning of warnings) console.error(warning);
if (process.argv[2]) await write(process.argv[2]);
console.log(JSON.stringify({ result: eigenvalues[0], eigenvalues: [...eigenvalues], misfit, covered }));
