// The wave speed in a disc, with error bars, from the waveforms at four sensors, by the method of Bui-Thanh, Ghattas,
// Martin and Stadler, "A computational framework for infinite-dimensional Bayesian inverse problems, part I". The leading
// eigenvalues say how much the data tell. They belong to the problem, so a finer mesh for the speed hardly moves them.
import { acousticModel, laplacePosterior } from "whittle-gmrf/inverse";
import slowCore, { atNodes, disc, knownSpeed, SURVEY, trueSpeed } from "./models/slow-core.js";
import { whiteNoise } from "./models/white-noise.js";

const noiseSd = 0.002;

// The data come from finer meshes than the inversion's, both for the speed and for the waves.
const [mesh, waveMesh] = [disc(48), disc(8)];
const { value } = acousticModel({ ...SURVEY, mesh, waveMesh }).linearize(atNodes(mesh, trueSpeed));
const data = whiteNoise(1, value.length).map((error, i) => value[i] + noiseSd * error);

const invert = (rings: number, rank: number) =>
  laplacePosterior({ problem: slowCore({ rings }), data, noiseSd, tolerance: 1e-2, eigensolver: "lanczos", rank });
// Of the finer mesh only the leading eigenvalues are wanted.
const [coarse, fine] = [await invert(20, 36), await invert(40, 10)];

const changes = fine.eigenvalues.map((eigenvalue, k) => Math.abs(coarse.eigenvalues[k] / eigenvalue - 1));
for (const { mean, eigenvalues } of [coarse, fine])
  console.log(`${mean.length} nodes: ${Array.from(eigenvalues.slice(0, 10), (one) => one.toPrecision(4)).join(", ")}`);
for (const warning of coarse.warnings) console.error(warning);

const [truth, known] = [trueSpeed, knownSpeed].map((speed) => atNodes(disc(20), speed));
const errorOf = (speed: Float64Array) => Math.hypot(...speed.map((own, i) => own - truth[i]));
const shares = coarse.sd.map((sd, i) => sd / coarse.priorSd[i]);
console.log(
  JSON.stringify({
    result: Math.max(...changes),
    converged: [coarse, fine].every(({ search }) => search.stop === "converged"),
    misfitPerDatum: (2 * coarse.misfit) / data.length,
    errorOverPriorError: errorOf(coarse.mean) / errorOf(known),
    sdOverPriorSd: [Math.min(...shares), Math.max(...shares)],
    solves: coarse.solves.total + fine.solves.total,
  }),
);
