// Recovers a spherical harmonic on a hemisphere of 33,025 nodes from its values at 545 of them. `result` is the relative
// error, weighted by area.
import { regress } from "whittle-gmrf/fields";
import { finiteElements } from "whittle-gmrf/mesh";

// Half an octahedron is quartered seven times. The nodes of each level come before those of the next.
const points = [0, 0, 1, 1, 0, 0, 0, 1, 0, -1, 0, 0, 0, -1, 0];
let faces = [1, 2, 3, 4].map((k) => [0, k, (k % 4) + 1]);
for (let level = 0; level < 7; level++) {
  const made = new Map<number, number>();
  const middle = (i: number, j: number) => {
    const key = 1e6 * Math.min(i, j) + Math.max(i, j);
    const sum = [0, 1, 2].map((axis) => points[3 * i + axis] + points[3 * j + axis]);
    if (!made.has(key)) made.set(key, points.push(...sum.map((value) => value / Math.hypot(...sum))) / 3 - 1);
    return made.get(key) as number;
  };
  faces = faces.flatMap((face) => {
    const middles = face.map((corner, k) => middle(corner, face[(k + 1) % 3]));
    return [middles, ...face.map((corner, k) => [corner, middles[k], middles[(k + 2) % 3]])];
  });
}
const mesh = { vertices: Float64Array.from(points), triangles: Int32Array.from(faces.flat()) };

const truth = Float64Array.from({ length: points.length / 3 }, (_, i) => {
  const [azimuth, colatitude] = [Math.atan2(points[3 * i + 1], points[3 * i]), Math.acos(points[3 * i + 2])];
  const wave = 99 + 156 * Math.cos(2 * colatitude) + 65 * Math.cos(4 * colatitude);
  return (3 / 1024) * Math.sqrt(1309 / Math.PI) * Math.cos(4 * azimuth) * Math.sin(colatitude) ** 4 * wave;
});
const { mass } = finiteElements(mesh);
const size = (values: Float64Array) => Math.sqrt(values.reduce((sum, value, i) => sum + mass[i] * value ** 2, 0));

function errorWith(sites: number): number {
  const readings = { at: mesh.vertices.subarray(0, 3 * sites), values: truth.subarray(0, sites), noiseSd: 1e-6 };
  const { mean } = regress({ mesh, range: 0.8, sigma: 0.1, smoothness: 1, ...readings });
  return size(mean.map((value, i) => value - truth[i])) / size(truth);
}
const errors = Object.fromEntries([41, 145, 545, 2113].map((sites) => [sites, errorWith(sites)]));
console.log(JSON.stringify({ result: errors[545], errors }));
