import type { Vector } from "./mesh.js";

/** In km. */
export const EARTH_RADIUS = 6371;

const DEGREE = Math.PI / 180;

export function fromLonLat(lon: number, lat: number, radius: number): Vector {
  const fromAxis = radius * Math.cos(lat * DEGREE);
  return [fromAxis * Math.cos(lon * DEGREE), fromAxis * Math.sin(lon * DEGREE), radius * Math.sin(lat * DEGREE)];
}

export function toLonLat([x, y, z]: Vector): [lon: number, lat: number] {
  return [Math.atan2(y, x) / DEGREE, Math.atan2(z, Math.hypot(x, y)) / DEGREE];
}

/** Points in space from columns of longitude and latitude if there is a `radius`, and of x, y and perhaps z if not. */
export function embed(columns: readonly ArrayLike<number>[], radius?: number): Float64Array {
  const [first, second] = columns;
  const points = new Float64Array(3 * first.length);
  if (radius) for (let i = 0; i < first.length; i++) points.set(fromLonLat(first[i], second[i], radius), 3 * i);
  else
    columns.forEach((values, axis) => {
      for (let i = 0; i < values.length; i++) points[3 * i + axis] = values[i];
    });
  return points;
}

/** Of each whole degree from 0 to 449, so that a cosine is the entry 90 further on. */
const SINES = Float64Array.from({ length: 450 }, (_, k) => Math.sin((((k + 180) % 360) - 180) * DEGREE));

/**
 * Sets out[p] and out[p + 1] to the cosine and sine, from those of the nearest degree and a short series for the rest.
 */
function turn(angles: Float64Array, i: number, out: Float64Array, p: number): void {
  const whole = Math.floor(angles[i] + 0.5) | 0;
  const k = (whole + 720) % 360;
  const x = (angles[i] - whole) * DEGREE;
  const square = x * x;
  const sine = x - x * square * (1 / 6 - square * (1 / 120));
  const versine = square * (1 / 2 - square * (1 / 24 - square * (1 / 720)));
  out[p] = SINES[k + 90] - (SINES[k + 90] * versine + SINES[k] * sine);
  out[p + 1] = SINES[k] - (SINES[k] * versine - SINES[k + 90] * sine);
}

/**
 * `embed` to within rounding and several times as fast, for angles within ±720. Meshing is sensitive to the last bit.
 */
export function embedQuickly(columns: readonly Float64Array[], radius: number, points: Float64Array): Float64Array {
  const [lon, lat] = columns;
  for (let i = 0, p = 0; i < lon.length; i++, p += 3) {
    turn(lat, i, points, p + 1);
    const fromAxis = radius * points[p + 1];
    turn(lon, i, points, p);
    points[p] *= fromAxis;
    points[p + 1] *= fromAxis;
    points[p + 2] *= radius;
  }
  return points;
}
