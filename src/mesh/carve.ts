import { locator } from "./locate.js";
import { cellsOf, cornerCount, meshLike, smallestAngle, type CellMesh, type Mesh } from "./mesh.js";

/** The mesh of some cells, with the vertices that they use in their old order. */
export function submesh<M extends CellMesh>(mesh: M, keep: (cell: number) => boolean): M {
  const [vertices, corners] = [mesh.vertices, cornerCount(mesh)];
  const kept = cellsOf(mesh).filter((_, p) => keep(Math.floor(p / corners)));
  const used = new Uint8Array(vertices.length / 3);
  for (const node of kept) used[node] = 1;
  let count = 0;
  const place = Int32Array.from(used, (isUsed) => (isUsed ? count++ : -1));
  return meshLike(
    mesh,
    vertices.filter((_, p) => used[Math.floor(p / 3)]),
    kept.map((node) => place[node]),
  );
}

/** The triangles that are marked `inside`, and those that a site needs besides. */
export function carve(whole: Mesh, inside: Uint8Array, sites: Float64Array): Mesh {
  // Where sides of a boundary overlap, their nodes may lie in one line.
  const isKept = (t: number) => inside[t] === 1 && smallestAngle(whole, t) > 1e-3;
  const inner = submesh(whole, isKept);
  const found = inner.triangles.length > 0 ? locator(inner)(sites).triangle : new Int32Array(sites.length / 3).fill(-1);
  if (!found.includes(-1)) return inner;
  const needed = new Set(locator(whole)(sites.filter((_, p) => found[Math.floor(p / 3)] < 0)).triangle);
  return submesh(whole, (t) => isKept(t) || needed.has(t));
}
