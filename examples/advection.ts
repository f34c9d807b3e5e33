// The field x turns with the sphere and fades, and ends as a·x + b·y. `result` is a, on 2,562 nodes.
import { advectionField } from "whittle-gmrf/fields";
import { finiteElements, icosphere } from "whittle-gmrf/mesh";

const mesh = icosphere(4);
const field = advectionField({
  mesh,
  times: Array.from({ length: 41 }, (_, k) => 0.05 * k),
  diffusion: [0.1, 0.1],
  timeScale: 2,
  noise: (lambda) => 1 / (1 + lambda),
  flow: { stream: ([, , z]) => -z },
  streamline: false,
});

const { mass } = finiteElements(mesh);
const [x, y] = [0, 1].map((axis) => mass.map((_, i) => mesh.vertices[3 * i + axis]));
const last = field.transport(x).subarray(-mass.length);
const product = (u: Float64Array, v: Float64Array) => mass.reduce((sum, area, i) => sum + area * u[i] * v[i], 0);
const [a, b] = [x, y].map((axis) => product(last, axis) / product(axis, axis));
console.log(JSON.stringify({ result: a, b }));
