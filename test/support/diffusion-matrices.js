// Diffusion on the unit square or cube with a log-normal coefficient, held at 0 on two opposite sides and sealed on the
// others. The simplices are Kuhn's: d! to a cube.
import { compressRows } from "#dist/src/krylov/sparse-products.js";
import { dot, multiply, randomSource, range, transpose } from "./dense.js";

/** e^θ, where θ is a sum of random waves with the standard deviation `sd` and a Matérn-like spectrum of length 0.1. */
export function logNormal(dimension, sd, seed = 1) {
  const random = randomSource(seed);
  const waves = range(24).map(() => {
    const scale = 10 / Math.hypot(random.normal(), random.normal());
    return { number: range(dimension).map(() => scale * random.normal()), phase: 2 * Math.PI * random() };
  });
  const theta = (point) => waves.reduce((sum, { number, phase }) => sum + Math.cos(dot(number, point) + phase), 0);
  return (point) => Math.exp((sd * theta(point)) / Math.sqrt(12));
}

const ordersOf = (axes) =>
  axes.length === 0 ? [[]] : axes.flatMap((k) => ordersOf(axes.filter((j) => j !== k)).map((rest) => [k, ...rest]));
const sumOf = (points) => points[0].map((_, k) => points.reduce((sum, point) => sum + point[k], 0));

/** Each simplex's coefficient, its faces' numbers (−1 where held), and the products of its barycentric gradients. */
function simplicesOf(dimension, n, coefficient, shear = 0) {
  const [axes, numbers] = [range(dimension), new Map()];
  const shapes = ordersOf(axes).map((order) => {
    const corners = range(dimension + 1).map((c) => axes.map((k) => Number(order.indexOf(k) < c)));
    const gradients = range(dimension + 1).map((c) => axes.map((k) => (k === order[c - 1]) - (k === order[c])));
    for (const gradient of gradients) gradient[1] -= shear * gradient[0];
    return { corners, sum: sumOf(corners), stiffness: multiply(gradients, transpose(gradients)) };
  });
  function faceAt(place) {
    if (place[0] === 0 || place[0] === dimension * n) return -1;
    const key = place.reduce((sum, x) => sum * (dimension * n + 1) + x);
    if (!numbers.has(key)) numbers.set(key, numbers.size);
    return numbers.get(key);
  }
  const simplices = range(n ** dimension).flatMap((cube) => {
    const origin = axes.map((k) => Math.floor(cube / n ** k) % n);
    return shapes.map(({ corners, sum, stiffness }) => ({
      k: coefficient(origin.map((x, k) => (x + sum[k] / (dimension + 1)) / n)),
      faces: corners.map((corner) => faceAt(origin.map((x, k) => dimension * x + sum[k] - corner[k]))),
      stiffness,
    }));
  });
  return { simplices, faces: numbers.size };
}

function assembled(size, fill) {
  const [row, column, value] = [[], [], []];
  fill((i, j, entry) => i >= 0 && j >= 0 && (row.push(i), column.push(j), value.push(entry)));
  return compressRows(size, size, { row, column, value });
}

/** Crouzeix and Raviart's system, with an unknown on each face. A shear makes obtuse angles, and so positive entries. */
export function faceSystem(dimension, n, coefficient, shear) {
  const { simplices, faces: size } = simplicesOf(dimension, n, coefficient, shear);
  return assembled(size, (add) => {
    for (const { k, faces, stiffness } of simplices)
      faces.forEach((i, a) => faces.forEach((j, b) => add(i, j, k * stiffness[a][b])));
  });
}

/** B·diag(M)⁻¹·Bᵀ, with an unknown in each simplex, where a face's M is the sum of its sides' 1/k. */
export function cellSystem(dimension, n, coefficient) {
  const { simplices, faces } = simplicesOf(dimension, n, coefficient);
  const sides = range(faces).map(() => []);
  return assembled(simplices.length, (add) => {
    simplices.forEach(({ k, faces }, i) => faces.forEach((f) => (f < 0 ? add(i, i, k) : sides[f].push(i))));
    for (const pair of sides.filter(({ length }) => length === 2)) {
      const flux = 1 / (1 / simplices[pair[0]].k + 1 / simplices[pair[1]].k);
      for (const i of pair) for (const j of pair) add(i, j, i === j ? flux : -flux);
    }
  });
}
