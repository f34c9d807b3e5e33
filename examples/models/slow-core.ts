// A disc of radius 1 with a slow core, a source below its north pole, and sensors below its surface.
import { maternField, type Point } from "whittle-gmrf/fields";
import { acousticModel, type AcousticOptions } from "whittle-gmrf/inverse";
import type { Mesh } from "whittle-gmrf/mesh";

const SIDES = 24;

/** Ring k has 6k nodes. With 4, 8, 12… rings the outline is one polygon of 24 sides, so all meshes cover one region. */
export function disc(rings: number): Mesh {
  const [vertices, triangles] = [[0, 0, 0], new Array<number>()];
  const node = (ring: number, j: number) => (ring === 0 ? 0 : 1 + 3 * ring * (ring - 1) + (j % (6 * ring)));
  for (let ring = 1; ring <= rings; ring++) {
    for (let j = 0; j < 6 * ring; j++) {
      const place = (SIDES * j) / (6 * ring);
      const [side, along] = [Math.floor(place), place % 1];
      const onOutline = (f: (angle: number) => number) =>
        (1 - along) * f((2 * Math.PI * side) / SIDES) + along * f((2 * Math.PI * (side + 1)) / SIDES);
      vertices.push((ring / rings) * onOutline(Math.cos), (ring / rings) * onOutline(Math.sin), 0);
      const below = j - Math.floor(j / ring);
      triangles.push(node(ring, j), node(ring, j + 1), node(ring - 1, below));
      if (j % ring > 0) triangles.push(node(ring, j), node(ring - 1, below), node(ring - 1, below - 1));
    }
  }
  return { vertices: Float64Array.from(vertices), triangles: Int32Array.from(triangles) };
}

export const atNodes = ({ vertices }: Mesh, f: (x: number, y: number) => number): Float64Array =>
  Float64Array.from({ length: vertices.length / 3 }, (_, i) => f(vertices[3 * i], vertices[3 * i + 1]));

export const knownSpeed = (x: number, y: number): number => 0.85 + 0.15 * Math.tanh((Math.hypot(x, y) - 0.45) / 0.12);

/** One fast patch and one slow one. */
export function trueSpeed(x: number, y: number): number {
  const patch = (atX: number, atY: number) => Math.exp(-((x - atX) ** 2 + (y - atY) ** 2) / 0.08);
  return knownSpeed(x, y) + 0.07 * (patch(0.45, 0.35) - patch(-0.4, 0.2));
}

/** Θ = β(I − (1 − θ)(2s − s²)x̂x̂ᵀ) at the radius s. So at the surface the radial range is √θ of the lateral one. */
const [BETA, THETA] = [7.5e-3, 0.04];

function anisotropy(point: Point): number[] {
  const s = Math.hypot(...point);
  const loss = s === 0 ? 0 : ((1 - THETA) * (2 - s)) / s;
  return point.flatMap((a, i) => point.map((b, j) => Number(i === j) - loss * a * b));
}

/** At these angles from the source, in degrees. */
export const sensorsAt = (angles: readonly number[]): number[] =>
  angles.flatMap((angle) => [0.9 * Math.sin((angle * Math.PI) / 180), 0.9 * Math.cos((angle * Math.PI) / 180), 0]);

export const SURVEY: Omit<AcousticOptions, "mesh"> = {
  waveMesh: disc(4),
  degree: 2,
  maxSpeed: 1.25,
  sources: [{ at: [0, 0.85, 0], impulse: [0, -1, 0], spaceSd: 0.08, peakTime: 0.7, timeSd: 0.18 }],
  sensors: sensorsAt([-125, -65, 65, 125]),
  duration: 3.2,
  frequencies: 6,
};

export default function slowCore({ rings = 16, ...survey }: { rings?: number } & Partial<AcousticOptions> = {}) {
  const mesh = disc(rings);
  return {
    model: acousticModel({ ...SURVEY, mesh, ...survey }),
    prior: maternField({
      mesh,
      range: Math.sqrt(8 * BETA),
      sigma: 0.035,
      anisotropy,
      anisotropyKeepsSigma: false,
      mass: "consistent",
    }),
    priorMean: atNodes(mesh, knownSpeed),
  };
}
