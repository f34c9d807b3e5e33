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
  const [first, second, third] = columns;
  const points = new Float64Array(3 * first.length);
  for (let i = 0; i < first.length; i++) {
    const point = radius ? fromLonLat(first[i], second[i], radius) : [first[i], second[i], third ? third[i] : 0];
    for (let axis = 0; axis < 3; axis++) points[3 * i + axis] = point[axis];
  }
  return points;
}
