// The flux unknowns of agglomerates. A face is all that two of them share, or all that one has of the outlet, or of the
// other open boundary.
import { newFluxes, type Fluxes } from "./space.js";

/** The fine fluxes through a face, and the coefficients on them of each of its coarse basis functions. */
export interface Trace {
  readonly fine: readonly number[];
  readonly basis: readonly (readonly number[])[];
  /** The number of the first coarse flux. */
  readonly first: number;
}

/** A face is flat in a direction if a constant field is this near to the span of the traces before it. */
const FLAT = 1e-11;

/**
 * A basis of the uniform flow and the constant fields, on a face whose fine fluxes are turned to point one way. It has
 * one member if the face is flat, and up to d + 1. They are orthogonal, and each carries a flow of 1.
 */
function basisOn(area: readonly number[], constants: readonly number[][]): number[][] {
  const total = area.reduce((sum, a) => sum + a);
  const inner = (u: number[], v: number[]) => u.reduce((sum, x, i) => sum + (x * v[i]) / area[i], 0) / total;
  const units = [[...area]];
  for (const rest of constants) {
    for (const unit of [...units, ...units]) {
      const along = inner(rest, unit);
      unit.forEach((x, i) => (rest[i] -= along * x));
    }
    const length = Math.sqrt(inner(rest, rest));
    if (length > FLAT && units.length < area.length) units.push(rest.map((x) => x / length));
  }
  // Only the first unit has a net flow. Householder's reflection in w = e₁ + (1, …, 1)/√m shares it out evenly.
  const root = Math.sqrt(units.length);
  const w = units.map((_, k) => Number(k === 0) + 1 / root);
  const mirror = area.map((_, i) => units.reduce((sum, unit, k) => sum + (w[k] * unit[i]) / w[0], 0));
  return units.map((unit, k) => unit.map((x, i) => ((w[k] * mirror[i] - x) * root) / total));
}

export function coarseFaces(fine: Fluxes, parent: Int32Array, cells: number): { fluxes: Fluxes; traces: Trace[] } {
  const faces = new Map<number, { from: number; to: number; members: number[] }>();
  for (let f = 0; f < fine.from.length; f++) {
    const [a, b] = [parent[fine.from[f]], f < fine.to.length ? parent[fine.to[f]] : cells + fine.outlet[f]];
    if (a === b) continue;
    const [from, to] = [Math.min(a, b), Math.max(a, b)];
    const key = from * (cells + 2) + to;
    if (!faces.get(key)?.members.push(f)) faces.set(key, { from, to, members: [f] });
  }
  let [inner, all] = [0, 0];
  const traces = Array.from(faces.values(), ({ from, to, members }) => {
    const turn = members.map((f) => (parent[fine.from[f]] === from ? 1 : -1));
    const constants = [0, 1, 2].map((axis) => members.map((f, i) => turn[i] * fine.constant[3 * f + axis]));
    const basis = basisOn(
      members.map((f) => fine.area[f]),
      constants,
    ).map((phi) => phi.map((x, i) => turn[i] * x));
    all += basis.length;
    if (to < cells) inner = all;
    return { from, to, turn, fine: members, basis, first: all - basis.length };
  });
  const fluxes = newFluxes(inner, all);
  for (const { from, to, turn, fine: members, basis, first } of traces) {
    const area = members.reduce((sum, f) => sum + fine.area[f], 0) / basis.length;
    basis.forEach((phi, k) => {
      const g = first + k;
      [fluxes.from[g], fluxes.area[g], fluxes.outlet[g]] = [from, area, Number(to > cells)];
      if (g < inner) fluxes.to[g] = to;
      members.forEach((f, i) => {
        fluxes.pressure[g] += phi[i] * fine.pressure[f];
        for (let axis = 0; axis < 3; axis++) {
          fluxes.centre[3 * g + axis] += turn[i] * phi[i] * fine.centre[3 * f + axis];
          fluxes.constant[3 * g + axis] += (area * phi[i] * fine.constant[3 * f + axis]) / fine.area[f];
        }
      });
    });
  }
  return { fluxes, traces };
}
