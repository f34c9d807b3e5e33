// A wrong jacobian may leave the mean's steps right and the covariance wrong, so it is compared with differences.
import { rangeOf } from "../../numerics/arrays.js";
import { largest } from "../../numerics/small-matrix.js";
import { short } from "../../words.js";
import type { ReactionSystem } from "./system.js";

/** The species' values at a few nodes. */
export function samplesOf({ mesh: { nodes }, species }: ReactionSystem, state: Float64Array): number[][] {
  const count = Math.min(nodes, 16);
  return Array.from({ length: count }, (_, k) =>
    species.map((_, a) => state[a * nodes + Math.floor((k * nodes) / count)]),
  );
}

/** Each species' largest value, at the start or now. One that has none takes the others'. */
function sizesOf({ species, mesh: { nodes }, initial }: ReactionSystem, state: Float64Array): number[] {
  const sizes = species.map((_, a) =>
    largest([initial, state].flatMap((all) => rangeOf(all.subarray(a * nodes, (a + 1) * nodes)))),
  );
  return sizes.map((size) => size || largest(sizes) || 1);
}

/** What is wrong at this state, if anything. The finding does not depend on the species' units. */
export function jacobianFault(system: ReactionSystem, state: Float64Array): string | undefined {
  const [{ kinetics, species }, sizes, samples] = [system, sizesOf(system, state), samplesOf(system, state)];
  const slopes = samples.map((values) => Array.from(kinetics.jacobian([...values])));
  /** How far each rate moves when a species does so by its size. */
  const swings = species.map((_, a) =>
    largest(slopes.flatMap((own) => sizes.map((size, b) => size * own[a * species.length + b]))),
  );
  for (const [k, values] of samples.entries()) {
    for (const [b, value] of values.entries()) {
      const step = 1e-5 * Math.max(Math.abs(value), 1e-2 * sizes[b]);
      const [above, below, farAbove, farBelow] = [1, -1, 10, -10].map((by) =>
        Array.from(kinetics.reaction(values.with(b, value + by * step))),
      );
      for (const [a, { name }] of species.entries()) {
        const [given, found] = [slopes[k][a * species.length + b], (above[a] - below[a]) / (2 * step)];
        const negligible = 1e-4 * Math.abs(given) + (1e-6 * swings[a]) / sizes[b];
        const rounding = (1e-13 * Math.abs(above[a])) / step;
        const truncation = 10 * Math.abs((farAbove[a] - farBelow[a]) / (20 * step) - found);
        if (Math.abs(given - found) > negligible + rounding + truncation)
          return `The jacobian gives ${short(given, 5)} for the change of ${name}'s rate with ${species[b].name} at (${values.map((x) => short(x)).join(", ")}), and differences of the reaction give ${short(found, 5)}. Unless the reaction has a kink there, mend it, or the sds are wrong.`;
      }
    }
  }
  return undefined;
}
