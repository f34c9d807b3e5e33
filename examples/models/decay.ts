import type { LevelModel } from "whittle-gmrf/multilevel";

const stepsOn = (level: number) => 16 * 2 ** level;

/** u′ = λu up to time 1 by backward Euler, with u(0) ~ N(10, 2²) and λ ~ N(−1, 0.25²). */
export default {
  levels: 12,
  draw(_, random) {
    const [start, rate] = random.normals(2);
    return [10 + 2 * start, -1 + 0.25 * rate];
  },
  evaluate(level, [start, rate]) {
    const factor = 1 / (1 - rate / stepsOn(level));
    let u = start;
    for (let step = stepsOn(level); step > 0; step--) u *= factor;
    return u;
  },
  cost: (level) => 2 ** (level - 8),
  factors: () => ({ start: [0], rate: [1] }),
} satisfies LevelModel;
