import { boxMesh } from "#dist/src/mesh/box-mesh.js";
import { randomSource } from "./dense.js";

/** A box of so many cells a side whose nodes are moved by up to `share` of a cell, though never off their faces. */
export function jitteredBox(dimension, cells, { share = 0.2, seed = 1, from = 0, to = 1 } = {}) {
  const mesh = boxMesh(...[cells, from, to].map((value) => new Array(dimension).fill(value)));
  const [random, step] = [randomSource(seed), (to - from) / cells];
  const isFree = (x, p) => p % 3 < dimension && x > from + step / 2 && x < to - step / 2;
  return { ...mesh, vertices: mesh.vertices.map((x, p) => (isFree(x, p) ? x + share * step * (2 * random() - 1) : x)) };
}

export const moved = (mesh, move) => ({
  ...mesh,
  vertices: mesh.vertices.map((_, p, all) => move(...all.subarray(p - (p % 3), p - (p % 3) + 3))[p % 3]),
});
