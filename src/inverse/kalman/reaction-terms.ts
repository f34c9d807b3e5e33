// The reaction's load vector r̃_i = ∫ r(u) φ_i and its derivative, by a rule that is exact where r is linear.
import type { Elements } from "../../mesh/assembly.js";
import { FilterError, type Reaction } from "./system.js";

function finite(name: string, sums: Float64Array): Float64Array {
  for (let p = 0; p < sums.length; p++) {
    if (Number.isFinite(sums[p])) continue;
    throw new FilterError(
      "reaction-not-finite",
      `The ${name} is not finite at a state that the step reached. An update may have left the range in which it is defined: try a smaller forcing sd or timeStep.`,
    );
  }
  return sums;
}

/**
 * The rule has a point near each corner, where that corner's basis function is `far + extra` and the others' are `far`. It is
 * exact to degree 2, and on a segment it is Gauss's.
 */
export function reactionTerms(elements: Elements, species: number, kinetics: Reaction) {
  const { dimension, nodes, cells, measure, slots, pattern } = elements;
  const [corners, entries] = [dimension + 1, pattern.row.length];
  const extra = 1 / Math.sqrt(corners + 1);
  const far = (1 - extra) / corners;
  const values = [...new Float64Array(species).fill(NaN)];
  const [shared, found] = [new Float64Array(species), new Float64Array(species * species * corners)];

  /** Leaves in `found` each of the function's `count` results at each point of a cell, times the point's weight. */
  function sample(state: Float64Array, cell: number, name: keyof Reaction, count: number): void {
    const first = cell * corners;
    const weight = measure[cell] / corners;
    for (let a = 0; a < species; a++) {
      let sum = 0;
      for (let i = 0; i < corners; i++) sum += state[a * nodes + cells[first + i]];
      shared[a] = far * sum;
    }
    for (let q = 0; q < corners; q++) {
      for (let a = 0; a < species; a++) values[a] = shared[a] + extra * state[a * nodes + cells[first + q]];
      const results = name === "reaction" ? kinetics.reaction(values) : kinetics.jacobian(values);
      for (let k = 0; k < count; k++) found[k * corners + q] = weight * results[k];
    }
  }

  function load(state: Float64Array): Float64Array {
    const sums = new Float64Array(state.length);
    for (let c = 0; c < measure.length; c++) {
      sample(state, c, "reaction", species);
      for (let a = 0, p = 0; a < species; a++, p += corners) {
        let total = 0;
        for (let q = 0; q < corners; q++) total += found[p + q];
        for (let i = 0; i < corners; i++)
          sums[a * nodes + cells[c * corners + i]] += far * total + extra * found[p + i];
      }
    }
    return finite("reaction", sums);
  }

  /** The symmetric blocks ∂r̃_a/∂u_b on the elements' pattern, one after the other with b varying fastest. */
  function derivative(state: Float64Array): Float64Array {
    const sums = new Float64Array(species * species * entries);
    for (let c = 0; c < measure.length; c++) {
      sample(state, c, "jacobian", species * species);
      for (let block = 0, p = 0; block < species * species; block++, p += corners) {
        let total = 0;
        for (let q = 0; q < corners; q++) total += found[p + q];
        for (let i = 0, slot = c * corners * corners; i < corners; i++) {
          for (let j = 0; j < corners; j++) {
            const own = i === j ? extra * extra * found[p + i] : 0;
            sums[block * entries + slots[slot++]] += far * (far * total + extra * (found[p + i] + found[p + j])) + own;
          }
        }
      }
    }
    return finite("reaction's jacobian", sums);
  }

  return { load, derivative };
}
