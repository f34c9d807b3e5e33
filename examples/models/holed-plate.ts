// The plate of Koh and Cirak, "Stochastic PDE representation of random fields for large-scale Gaussian process regression and
// statistical finite element analysis", section 5.4.1: [−1, 1]² without a disc of radius ½.
import { maternField, type Point } from "whittle-gmrf/fields";
import type { StatisticalFemOptions } from "whittle-gmrf/inverse";
import { finiteElements, type Mesh } from "whittle-gmrf/mesh";
import { cholesky, symmetricMatrix } from "whittle-gmrf/sparse";
import { whiteNoise } from "./white-noise.js";

/** The place that lies a share of a turn round the hole, and a share of the way out from it. */
function placeAt(turn: number, out: number): Point {
  const [x, y] = [Math.cos(2 * Math.PI * turn), Math.sin(2 * Math.PI * turn)];
  const radius = (1 - out) / 2 + out / Math.max(Math.abs(x), Math.abs(y));
  return [radius * x, radius * y, 0];
}

/** Rings of 6·rings nodes, from the hole outwards. */
export function holedPlate(rings: number): Mesh {
  const around = 6 * rings;
  const vertices = Array.from({ length: around * (rings + 1) }, (_, i) =>
    placeAt((i % around) / around, Math.floor(i / around) / rings),
  );
  const triangles = Array.from({ length: around * rings }, (_, i) => {
    const next = i - (i % around) + ((i + 1) % around);
    return [i, i + around, next + around, i, next + around, next];
  });
  return { vertices: Float64Array.from(vertices.flat()), triangles: Int32Array.from(triangles.flat()) };
}

const waves = ([x, y]: Point) => Math.sin(3 * Math.PI * x) * Math.sin(4 * Math.PI * y);

/** The true response's mean, which the model does not know. */
export const truthAt = (point: Point): number => Math.sin(2 * Math.PI * Math.hypot(point[0], point[1])) * waves(point);

/** Readings of the truth, whose random source has σ = 28 and ℓ = 0.2. The sensors are the nodes of a plate of fewer rings. */
export function readings(
  sensorRings: number,
  count: number,
  rings: number,
  seed = 1,
): Pick<StatisticalFemOptions, "sensors" | "data" | "noiseSd"> {
  const mesh = holedPlate(rings);
  const { mass, stiffness } = finiteElements(mesh);
  const isInner = (i: number) => i >= 6 * rings && i < mass.length - 6 * rings;
  const [row, column, value]: number[][] = [[], [], []];
  for (let j = 0; j < mass.length; j++) {
    for (let p = stiffness.columnStart[j]; p < stiffness.columnStart[j + 1]; p++) {
      const i = stiffness.row[p];
      if (i < j || (i > j && !(isInner(i) && isInner(j)))) continue;
      [row[row.length], column[column.length], value[value.length]] = [i, j, stiffness.value[p]];
    }
  }
  const sources = maternField({ mesh, range: 0.4, sigma: 28 }).sample({ seed, draws: count });
  const loads = sources.map((source, p) => (isInner(p % mass.length) ? source * mass[p % mass.length] : 0));
  const responses = cholesky(symmetricMatrix({ size: mass.length, row, column, value })).solve(loads);

  const step = rings / sensorRings;
  const nodes = Array.from(mass.keys()).filter(
    (i) => (i % (6 * rings)) % step === 0 && Math.floor(i / (6 * rings)) % step === 0,
  );
  const [sensors, points] = [
    nodes.length,
    nodes.map((i): Point => [mesh.vertices[3 * i], mesh.vertices[3 * i + 1], 0]),
  ];
  const noiseSd = 0.005;
  const data = whiteNoise(seed + 1, sensors * count).map(
    (error, p) =>
      truthAt(points[p % sensors]) +
      responses[Math.floor(p / sensors) * mass.length + nodes[p % sensors]] +
      noiseSd * error,
  );
  return { sensors: points.flat(), data, noiseSd };
}

/** The wrong model. Its random source has σ = 100 and ℓ = 0.05. */
export function wrongModel(rings: number): Pick<StatisticalFemOptions, "mesh" | "source" | "randomSource"> {
  const mesh = holedPlate(rings);
  return {
    mesh,
    source: (point) => -28 * Math.PI ** 2 * waves(point),
    randomSource: maternField({ mesh, range: 0.1, sigma: 100 }),
  };
}
