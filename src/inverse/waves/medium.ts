// From the wave speed at the nodes of any mesh to the coefficients of the discrete wave equation, and back by the transpose.
import { cellRule } from "../../mesh/cell-rules.js";
import type { Interpolation } from "../../mesh/interpolation.js";
import { pointIn } from "../../mesh/simplices.js";
import { readingsOf } from "../models/products.js";
import type { WaveSpace } from "./wave-space.js";

/** It also holds a change of these coefficients, or a gradient by them. */
export interface Medium {
  /** For each cell, the symmetric matrix W that takes ∫eφ_j to the coefficients of the stress ρc²e. */
  readonly stiffness: Float64Array;
  /** For each face, the upwind weights ζ on the jumps of the stress and of the flow: |face|/2ρc and ρc/2|face|. */
  readonly penalty: Float64Array;
}

export const emptyMedium = ({ cells, modes, faces }: WaveSpace): Medium => ({
  stiffness: new Float64Array(cells * modes ** 2),
  penalty: new Float64Array(2 * faces.length),
});

/** The medium at one speed, with its derivatives by the nodal speeds. */
export interface MediumAt {
  readonly medium: Medium;
  push(direction: Float64Array): Medium;
  /** The transpose of `push`, or with a direction that transpose's derivative along it. */
  pull(gradient: Medium, direction?: Float64Array): Float64Array;
}

/**
 * The medium is linear in powers of the speed at some points: 1/c and c at the faces' centres, and c² within cells. A cell
 * has at least `leastPoints`, so that it misses nothing of a speed on a finer mesh.
 */
export function mediumMap(space: WaveSpace, locate: (points: Float64Array) => Interpolation, leastPoints = 1) {
  const { mesh, reference, cells, modes, faces, density } = space;
  const [corners, entries, onFaces] = [mesh.dimension + 1, modes ** 2, 2 * faces.length];
  const exact = reference.degree + 1 + Math.ceil(mesh.dimension / 2);
  const rule = cellRule(mesh.dimension, Math.max(exact, Math.ceil(leastPoints ** (1 / mesh.dimension))));
  const products = rule.map(({ at, weight }) => {
    const values = reference.basis.at(at);
    return Float64Array.from(values.flatMap((a) => values.map((b) => weight * a * b)));
  });
  const count = onFaces + cells * rule.length;
  const [points, scale, power] = [3 * count, count, count].map((length) => new Float64Array(length));
  faces.forEach(({ side, twin, measure, centre }, f) => {
    const rho = (density[Math.floor(side / corners)] + density[Math.floor((twin < 0 ? side : twin) / corners)]) / 2;
    points.set([...centre, ...centre], 6 * f);
    // A boundary's mirror image doubles the jump of the stress.
    scale.set([measure / rho / (twin < 0 ? 1 : 2), rho / measure / 2], 2 * f);
    power.set([-1, 1], 2 * f);
  });
  for (let c = 0, s = onFaces; c < cells; c++) {
    for (const { at } of rule) {
      points.set(pointIn(mesh, c, at), 3 * s);
      scale[s] = density[c] / mesh.measure[c];
      power[s++] = 2;
    }
  }
  const places = locate(points);
  const { width, nodes, weights } = places;
  const sampled = (nodal: Float64Array) => readingsOf(places, nodal);

  function spread(values: Float64Array): Medium {
    const stiffness = new Float64Array(cells * entries);
    for (let c = 0, s = onFaces; c < cells; c++) {
      for (const product of products) {
        const value = values[s++];
        for (let k = 0; k < entries; k++) stiffness[c * entries + k] += value * product[k];
      }
    }
    return { stiffness, penalty: values.slice(0, onFaces) };
  }

  function gathered({ stiffness, penalty }: Medium): Float64Array {
    const values = new Float64Array(count);
    values.set(penalty);
    for (let c = 0, s = onFaces; c < cells; c++) {
      for (const product of products) {
        let sum = 0;
        for (let k = 0; k < entries; k++) sum += stiffness[c * entries + k] * product[k];
        values[s++] = sum;
      }
    }
    return values;
  }

  return (nodal: Float64Array): MediumAt => {
    const speed = sampled(nodal);
    const values = speed.map((c, s) => scale[s] * c ** power[s]);
    const slopes = values.map((value, s) => (power[s] * value) / speed[s]);
    return {
      medium: spread(values),
      push: (direction) => spread(sampled(direction).map((change, s) => change * slopes[s])),
      pull(gradient, direction) {
        const sum = new Float64Array(nodal.length);
        const [parts, change] = [gathered(gradient), direction && sampled(direction)];
        for (let s = 0, p = 0; s < count; s++) {
          const part = parts[s] * slopes[s] * (change ? ((power[s] - 1) * change[s]) / speed[s] : 1);
          for (let k = 0; k < width; k++, p++) sum[nodes[p]] += weights[p] * part;
        }
        return sum;
      },
    };
  };
}
