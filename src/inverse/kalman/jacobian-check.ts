// A wrong jacobian may leave the mean's steps right and the covariance wrong, so it is compared with differences.
import { rangeOf } from "../../numerics/arrays.js";
import { largest } from "../../numerics/small-matrix.js";
import { short } from "../../words.js";
import type { Reaction, ReactionSystem } from "./system.js";

/** A few nodes: some spread evenly, and those where each species is least and greatest. */
export function sampledNodes({ mesh: { nodes }, species }: ReactionSystem, state: Float64Array): number[] {
  const spread = Array.from({ length: 16 }, (_, k) => Math.floor((k * nodes) / 16));
  const extremes = species.flatMap((_, a) => {
    const own = state.subarray(a * nodes, (a + 1) * nodes);
    return rangeOf(own).map((value) => own.indexOf(value));
  });
  return [...new Set([...spread, ...extremes])];
}

/** The species' values at a node. */
export const valuesAt = ({ mesh: { nodes }, species }: ReactionSystem, state: Float64Array, node: number): number[] =>
  species.map((_, a) => state[a * nodes + node]);

/** For values that no step has reached, where the function need not be defined. NaN if it throws. */
export function tryAt({ kinetics, species }: ReactionSystem, name: keyof Reaction, values: number[]): number[] {
  try {
    return Array.from(kinetics[name]([...values]));
  } catch {
    return new Array<number>(species.length ** (name === "reaction" ? 1 : 2)).fill(NaN);
  }
}

/** Each species' largest value, at the start or now. One that has none takes the others'. */
export function sizesOf({ species, mesh: { nodes }, initial }: ReactionSystem, state: Float64Array): number[] {
  const sizes = species.map((_, a) =>
    largest([initial, state].flatMap((all) => rangeOf(all.subarray(a * nodes, (a + 1) * nodes)))),
  );
  return sizes.map((size) => size || largest(sizes) || 1);
}

/** What is wrong at this state, if anything. The finding does not depend on the species' units. */
export function jacobianFault(system: ReactionSystem, state: Float64Array): string | undefined {
  const [{ species }, sizes] = [system, sizesOf(system, state)];
  const samples = sampledNodes(system, state).map((node) => valuesAt(system, state, node));
  const slopes = samples.map((values) => tryAt(system, "jacobian", values));
  /** How far each rate moves when a species does so by its size. */
  const swings = species.map((_, a) =>
    largest(slopes.flatMap((own) => sizes.map((size, b) => size * own[a * species.length + b] || 0))),
  );
  for (const [k, values] of samples.entries()) {
    for (const [b, value] of values.entries()) {
      const step = 1e-5 * Math.max(Math.abs(value), 1e-2 * sizes[b]);
      const [here, above, below, farAbove, farBelow] = [0, 1, -1, 10, -10].map((by) =>
        tryAt(system, "reaction", values.with(b, value + by * step)),
      );
      for (const [a, { name }] of species.entries()) {
        const [given, found] = [slopes[k][a * species.length + b], (above[a] - below[a]) / (2 * step)];
        const negligible = 1e-4 * Math.abs(given) + (1e-6 * swings[a]) / sizes[b];
        const rounding = (1e-13 * Math.abs(above[a])) / step;
        const truncation = 10 * Math.abs((farAbove[a] - farBelow[a]) / (20 * step) - found);
        // At a kink the slope of either side is right, and any between them.
        const kink = Math.abs(above[a] - 2 * here[a] + below[a]) / (2 * step);
        if (Math.abs(given - found) > negligible + rounding + truncation + kink)
          return `The jacobian gives ${short(given, 5)} for the change of ${name}'s rate with ${species[b].name} at (${values.map((x) => short(x)).join(", ")}), and differences of the reaction give ${short(found, 5)}. Mend it, or the sds are wrong.`;
      }
    }
  }
  return undefined;
}
