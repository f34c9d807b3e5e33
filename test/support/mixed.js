// Meshes with unequal cells, and mixed elements by dense algebra.
import { boxMesh } from "whittle-gmrf/mesh";
import { meshHierarchy } from "whittle-gmrf/multilevel";
import { randomOf } from "#dist/src/numerics/random.js";
import { build, dot, invert, randomSource, range } from "./dense.js";
import { shared } from "./harness.js";

export const randomFor = (draw) => randomOf({ seed: 5, purpose: 0, draw });
export const unit = (size, at) => new Float64Array(size).with(at, 1);

/** The unit box, with its nodes moved about except across its sides. */
export function jitteredBox(counts) {
  const [mesh, random] = [boxMesh(counts), randomSource(3)];
  const move = (x, p) => (x > 0 && x < 1 ? x + (0.4 * (random() - 0.5)) / counts[p % 3] : x);
  return { ...mesh, vertices: mesh.vertices.map(move) };
}

const KINDS = {
  "refined triangles": [[2, 3], "refinement"],
  "refined tetrahedra": [[1, 2, 1], "refinement"],
  "agglomerated triangles": [[12, 11], "agglomeration"],
  "agglomerated tetrahedra": [[4, 3, 3], "agglomeration"],
};
export const HIERARCHIES = Object.keys(KINDS);

/** Three levels. */
export const hierarchyOf = shared((kind) =>
  meshHierarchy({ mesh: jitteredBox(KINDS[kind][0]), levels: 3, by: KINDS[kind][1] }),
);

const mean = (points) => range(3).map((axis) => points.reduce((sum, x) => sum + x[axis] / points.length, 0));
const minus = (a, b) => a.map((x, axis) => x - b[axis]);

/** M, B and the volumes of a sealed mesh, from φ = ±(x − opposite corner)/(d|K|) and a rule of degree 2. */
export function denseMixed({ vertices, triangles, tetrahedra }) {
  const [cells, d] = triangles ? [triangles, 2] : [tetrahedra, 3];
  const corners = range(cells.length / (d + 1)).map((c) => Array.from(cells.slice(c * (d + 1), (c + 1) * (d + 1))));
  const point = (node) => Array.from(vertices.slice(3 * node, 3 * node + 3));
  const volumes = corners.map(([origin, ...others]) => {
    const edges = others.map((node) => minus(point(node), point(origin)));
    return Math.exp(invert(build(d, d, (i, j) => dot(edges[i], edges[j]))).logDeterminant / 2) / (d === 2 ? 2 : 6);
  });
  const sides = new Map();
  corners.forEach((nodes, cell) => {
    for (const node of nodes) {
      const key = String(nodes.filter((other) => other !== node).sort());
      sides.set(key, [...(sides.get(key) ?? []), { cell, node, sign: sides.has(key) ? -1 : 1 }]);
    }
  });
  const faces = [...sides.values()].filter((pair) => pair.length === 2);
  function product(a, b) {
    const nodes = corners[a.cell].map(point);
    const centre = mean(nodes);
    const points = nodes.map((x) => centre.map((c, axis) => c + (x[axis] - c) / Math.sqrt(d + 2)));
    const sum = points.reduce((total, x) => total + dot(minus(x, point(a.node)), minus(x, point(b.node))), 0);
    return (a.sign * b.sign * sum) / ((d + 1) * d * d * volumes[a.cell]);
  }
  const entry = (f, g) =>
    faces[f].flatMap((a) => faces[g].map((b) => (a.cell === b.cell ? product(a, b) : 0))).reduce((x, y) => x + y);
  return {
    volumes,
    mass: build(faces.length, faces.length, entry),
    divergence: build(corners.length, faces.length, (c, f) => faces[f].find(({ cell }) => cell === c)?.sign ?? 0),
  };
}
