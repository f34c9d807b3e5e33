import { InputError } from "../errors.js";
import { cornersOf, cross, dot, isFlat, isVolume, meshEdges, minus, pointAt, times, unit } from "./mesh.js";
import type { CellMesh, Mesh, Vector } from "./mesh.js";

/** Each triangle's unit normal: upwards in the plane, and otherwise outwards, whatever the order of its corners. */
export function outwardNormals(mesh: Mesh): Vector[] {
  const { triangles } = mesh;
  const count = triangles.length / 3;
  if (isFlat(mesh.vertices)) return new Array<Vector>(count).fill([0, 0, 1]);
  const { low, ofCell: opposite } = meshEdges(mesh);
  const sides = Array.from(low, (): number[] => []);
  opposite.forEach((edge, p) => sides[edge].push(p));
  const rises = (p: number) => triangles[p - (p % 3) + ((p + 1) % 3)] === low[opposite[p]];
  const sign = new Int8Array(count);
  for (let seed = 0; seed < count; seed++) {
    if (sign[seed] !== 0) continue;
    sign[seed] = 1;
    const piece = [seed];
    let volume = 0;
    for (const t of piece) {
      const [a, b, c] = cornersOf(mesh, t);
      volume += sign[t] * dot(a, cross(b, c));
      for (let p = 3 * t; p < 3 * t + 3; p++) {
        for (const q of sides[opposite[p]].filter((other) => other !== p)) {
          // Neighbours that face the same way pass their common edge in opposite directions.
          const [next, wanted] = [Math.floor(q / 3), rises(p) === rises(q) ? -sign[t] : sign[t]];
          if (sign[next] === -wanted)
            throw new InputError("The surface has no inside and outside, so a stream function has no direction on it.");
          if (sign[next] === 0) piece.push(next);
          sign[next] = wanted;
        }
      }
    }
    if (volume < 0) for (const t of piece) sign[t] *= -1;
  }
  return Array.from(sign, (own, t) => {
    const [a, b, c] = cornersOf(mesh, t);
    return times(unit(cross(minus(b, a), minus(c, a))), own);
  });
}

/** A cell's nodes as files list them: a tetrahedron's first three run anticlockwise as the fourth sees them. */
export function listedCell(mesh: CellMesh, cell: number): readonly number[] {
  if (!isVolume(mesh)) return pointAt(mesh.triangles, cell);
  const [a, b, c, d] = mesh.tetrahedra.subarray(4 * cell, 4 * cell + 4);
  const [u, v, w] = [b, c, d].map((node) => minus(pointAt(mesh.vertices, node), pointAt(mesh.vertices, a)));
  return dot(cross(u, v), w) > 0 ? [a, b, c, d] : [a, c, b, d];
}
