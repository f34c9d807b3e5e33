import { distance, plus, times, unit, type Mesh, type Vector } from "./mesh.js";

/** A unit sphere: an icosahedron with each triangle quartered `levels` times. Two levels give 162 nodes. */
export function icosphere(levels: number): Mesh {
  const golden = (1 + Math.sqrt(5)) / 2;
  const points = [-1, 1].flatMap((a) =>
    [-golden, golden].flatMap((b): Vector[] => [unit([0, a, b]), unit([a, b, 0]), unit([b, 0, a])]),
  );
  const near = (i: number, j: number) => i < j && distance(points[i], points[j]) < 1.1;
  const all = Array.from(points.keys());
  let faces = all.flatMap((a) =>
    all.flatMap((b) => all.filter((c) => near(a, b) && near(b, c) && near(a, c)).map((c) => [a, b, c])),
  );
  for (let level = 0; level < levels; level++) {
    const made = new Map<string, number>();
    const middle = (i: number, j: number) => {
      const key = `${Math.min(i, j)} ${Math.max(i, j)}`;
      if (!made.has(key)) made.set(key, points.push(unit(times(plus(points[i], points[j]), 0.5))) - 1);
      return made.get(key) as number;
    };
    faces = faces.flatMap(([a, b, c]) => {
      const [ab, bc, ca] = [middle(a, b), middle(b, c), middle(c, a)];
      return [
        [a, ab, ca],
        [b, bc, ab],
        [c, ca, bc],
        [ab, bc, ca],
      ];
    });
  }
  return { vertices: Float64Array.from(points.flat()), triangles: Int32Array.from(faces.flat()) };
}
