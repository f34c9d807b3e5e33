import { build, range } from "./dense.js";

export const unit = (size, i) => new Float64Array(size).with(i, 1);

/** The matrix of a map that takes several vectors at once. */
export function matrixOf(map, size) {
  const columns = map(Float64Array.from(range(size * size), (p) => Number(p % (size + 1) === 0)));
  return build(columns.length / size, size, (i, j) => columns[(j * columns.length) / size + i]);
}

export const denseOf = ({ size, columnStart, row }, values) => {
  const dense = build(size, size, () => 0);
  for (const j of range(size)) for (let p = columnStart[j]; p < columnStart[j + 1]; p++) dense[row[p]][j] = values[p];
  return dense;
};

/** Moves every node by up to a share of the given spacing, along the axes that the mesh spans. */
export const jittered = (mesh, axes, spacing, random) => ({
  ...mesh,
  vertices: mesh.vertices.map((value, p) => value + (p % 3 < axes ? 0.3 * spacing * (random() - 0.5) : 0)),
});
