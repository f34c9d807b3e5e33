import { locator } from "./locate.js";
import { smallestAngle, type Mesh } from "./mesh.js";

/** The mesh of some triangles, with the vertices that they use in their old order. */
export function submesh({ vertices, triangles }: Mesh, keep: (triangle: number) => boolean): Mesh {
  const kept = triangles.filter((_, p) => keep(Math.floor(p / 3)));
  const used = new Uint8Array(vertices.length / 3);
  for (const node of kept) used[node] = 1;
  let count = 0;
  const place = Int32Array.from(used, (isUsed) => (isUsed ? count++ : -1));
  return { vertices: vertices.filter((_, p) => used[Math.floor(p / 3)]), triangles: kept.map((node) => place[node]) };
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
