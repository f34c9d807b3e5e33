import { build, multiply, range, transpose } from "./dense.js";

/** The matrix of a linear map from the normal numbers that it draws to its result, by rows. */
export function matrixOfDraw(draw) {
  let used = 0;
  const withUnit = (k) => {
    used = 0;
    return Array.from(draw({ normals: (count) => new Float64Array(count).map(() => Number(used++ === k)) }));
  };
  withUnit(-1);
  return transpose(range(used).map(withUnit));
}

export const outer = (a, b = a) => multiply(a, transpose(b));

const factorial = (n) => (n > 1 ? n * factorial(n - 1) : 1);
const determinant = (a) =>
  a.length === 0
    ? 1
    : a[0].reduce((sum, x, j) => sum + (-1) ** j * x * determinant(a.slice(1).map((row) => row.toSpliced(j, 1))), 0);

/** The consistent mass matrix, from the mesh's own arrays. */
export function denseMass({ vertices, segments, triangles, tetrahedra }) {
  const [cells, d] = [segments ?? triangles ?? tetrahedra, segments ? 1 : triangles ? 2 : 3];
  const mass = build(vertices.length / 3, vertices.length / 3, () => 0);
  for (let first = 0; first < cells.length; first += d + 1) {
    const nodes = cells.subarray(first, first + d + 1);
    const edges = build(d, d, (k, axis) => vertices[3 * nodes[k + 1] + axis] - vertices[3 * nodes[0] + axis]);
    const entry = Math.abs(determinant(edges)) / factorial(d + 2);
    for (const i of nodes) for (const j of nodes) mass[i][j] += i === j ? 2 * entry : entry;
  }
  return mass;
}

export const coordinates = ({ vertices }, axis = 0) => Array.from(vertices.filter((_, p) => p % 3 === axis));

/** The least-squares order with which values fall, when each step halves the mesh. */
export function orderOf(values) {
  const offsets = values.map((_, k) => k - (values.length - 1) / 2);
  return -offsets.reduce((sum, x, k) => sum + x * Math.log2(values[k]), 0) / offsets.reduce((sum, x) => sum + x * x, 0);
}
