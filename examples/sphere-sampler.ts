// Solves (1 − Δ)^¾ u = noise on a sphere of 2,562 nodes. `result` is the root mean square of the L2 error, which by
// linearity is a sum over the noise's four harmonics.
import { l2Distance, sphereSampler } from "whittle-gmrf/fields";
import { icosphere } from "whittle-gmrf/mesh";

const mesh = icosphere(4);
const sampler = sphereSampler({ mesh, kappa: 1, power: 0.75, degree: 1, sincStep: 0.5 });
const harmonics = [0, 1, 2, 3].map((k) => [0, 0, 0, 0].with(k, 1));
const solutions = await sampler.solve(harmonics.flat());

const nodes = mesh.vertices.length / 3;
const errors = harmonics.map((coefficients, k) =>
  l2Distance(
    mesh,
    solutions.subarray(k * nodes, (k + 1) * nodes),
    (point) => sampler.reference(coefficients, point)[0],
  ),
);
console.log(JSON.stringify({ result: Math.hypot(...errors), nodes }));
