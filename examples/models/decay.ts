import type { LevelModel } from "whittle-gmrf/multilevel";

/** The factor by which 16·2^level steps shrink the solution. */
function decayed(level: number, rate: number): number {
  const steps = 16 << level;
  const factor = 1 / (1 - rate / steps);
  let u = 1;
  for (let step = 0; step < steps; step++) u *= factor;
  return u;
}

/** u′ = λu up to time 1 by backward Euler, with u(0) ~ N(10, 2²) and λ ~ N(−1, 0.25²). */
const decay = {
  levels: 12,
  draw(_, random) {
    const z = random.normals(2);
    return [10 + 2 * z[0], -1 + 0.25 * z[1]];
  },
  evaluate: (level, input) => input[0] * decayed(level, input[1]),
  cost: (level) => 2 ** (level - 8),
  factors: () => ({ start: [0], rate: [1] }),
} satisfies LevelModel;

export default decay;

/** The solution, and the same with λ redrawn. Their covariance is the part of the variance that is due to u(0). */
export const frozen: LevelModel = {
  levels: decay.levels,
  draw(_, random) {
    const z = random.normals(3);
    return Float64Array.of(10 + 2 * z[0], -1 + 0.25 * z[1], -1 + 0.25 * z[2]);
  },
  evaluate: (level, input) => [input[0] * decayed(level, input[1]), input[0] * decayed(level, input[2])],
  cost: decay.cost,
};
