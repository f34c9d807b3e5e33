// Standard normal c and d. Level 0 gives F = c, and level 1 gives F = c + 0.3 d.
import type { LevelModel } from "whittle-gmrf/multilevel";

/** F comes twice: as the prediction of a reading, and as what is estimated. */
export default {
  levels: 2,
  draw: (level, random) => random.normals(level + 1),
  refine: (_level, coarse, random) => [coarse[0], random.normals(1)[0]],
  restrict: (_level, input) => [input[0]],
  evaluate(level, input) {
    const value = level === 0 ? input[0] : input[0] + 0.3 * input[1];
    return [value, value];
  },
  cost: (level) => level + 1,
} satisfies LevelModel;
