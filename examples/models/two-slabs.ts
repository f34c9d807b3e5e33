import { boxMesh } from "whittle-gmrf/mesh";
import { darcyFlow, meshHierarchy, type LevelModel } from "whittle-gmrf/multilevel";

const hierarchy = meshHierarchy({ mesh: boxMesh([1, 1, 2]), levels: 3 });
const flow = darcyFlow({ hierarchy });
const meanOverCube = hierarchy.averages([{ from: [0, 0, 0], to: [1, 1, 1] }]);
const heights = [0, 1, 2].map((level) => hierarchy.centres(level).filter((_, p) => p % 3 === 2));

/** Flow up the unit cube, with k = 0.001 + e^u in its lower half and 1 above. It gives the mean pressure and the flux. */
export default {
  levels: hierarchy.levels,
  draw: (_, random) => random.normals(1),
  evaluate(level, [u]) {
    const permeability = heights[level].map((z) => (z < 0.5 ? 0.001 + Math.exp(u) : 1));
    const { pressure, flux } = flow.solve(level, permeability);
    return [...meanOverCube(level, pressure), flux];
  },
  cost: hierarchy.size,
} satisfies LevelModel;
