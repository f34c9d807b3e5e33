// The simulated example of Zhumekenov, Krainski and Rue, "Parallel selected inversion for space-time Gaussian Markov
// random fields", §4.1, fitted from a cold start. `result` is the largest difference from R-INLA's published mode, in
// the logarithms of rangeSpace, rangeTime, sigma and the noise precision.
import { fit } from "whittle-gmrf";
import { locate, readMesh } from "whittle-gmrf/mesh";
import { fileURLToPath } from "node:url";
import { whiteNoise } from "./models/white-noise.js";

const [KNOTS, SITES] = [100, 1620];
const PUBLISHED = [-1.141, 0.503, 0.34, 4.58];

const mesh = await readMesh(fileURLToPath(new URL("../../examples/data/sphere-162.obj", import.meta.url)));
const nodes = mesh.vertices.length / 3;

// The direction of a normal vector is uniform on the sphere.
const [x, y, z] = [1, 2, 3].map((seed) => whiteNoise(seed, SITES));
const { triangle, weights } = locate(mesh, { x, y, z });
const [field, noise] = [whiteNoise(4, nodes * KNOTS), whiteNoise(5, SITES * KNOTS)];
const column = (entry: (site: number, t: number) => number) =>
  Float64Array.from({ length: SITES * KNOTS }, (_, i) => entry(i % SITES, Math.floor(i / SITES)));

const data = {
  lon: column((site) => (Math.atan2(y[site], x[site]) * 180) / Math.PI),
  lat: column((site) => (Math.atan2(z[site], Math.hypot(x[site], y[site])) * 180) / Math.PI),
  t: column((_, t) => t + 1),
  value: column((site, t) => {
    let u = Math.sin((6 * Math.PI * (t + 1)) / KNOTS);
    for (let k = 0; k < 3; k++) u += weights[3 * site + k] * field[t * nodes + mesh.triangles[3 * triangle[site] + k]];
    return 1 + (t + 1) + u + 0.1 * noise[t * SITES + site];
  }),
};

const { summary } = await fit({ data, value: "value", time: "t", covariates: ["t"], mesh });
const { rangeSpace, rangeTime, sigma, noiseSd } = summary.hyperparameters;
const mode = [rangeSpace.estimate, rangeTime?.estimate ?? NaN, sigma.estimate, noiseSd.estimate ** -2].map(Math.log);
const result = Math.max(...mode.map((value, k) => Math.abs(value - PUBLISHED[k])));
const { converged, evaluations, seconds } = summary;
console.log(JSON.stringify({ result, mode, published: PUBLISHED, converged, evaluations, seconds }));
