// Models whose posteriors are known. Workers load this module, so it must not import the test runner.
import scalars from "#dist/examples/models/two-scalars.js";
import { boxMesh } from "#dist/src/api/mesh.js";
import { cellMaternLevels, meshHierarchy } from "#dist/src/api/multilevel.js";

export { default as line } from "#dist/examples/models/elliptic-line.js";
export { scalars };

/** The coarse posterior is far from the fine one's coarse part, which any error in the coupling would show. */
export const shifted = { ...scalars, evaluate: (level, [c, d]) => (level === 0 ? c + 1 : c + 0.3 * d) };

export const gridded = {
  ...scalars,
  evaluate: (level, [c, d]) => (level === 0 ? [c] : [c + 0.3 * d, 2 * c]),
  prolong: (_, [c]) => [c, 2 * c],
};

/** Its second output is the log-likelihood. */
export const flat = { levels: 1, draw: (_, random) => random.normals(2), evaluate: (_, [a, b]) => [a + 2 * b, 0] };

/** Level l adds 2^−l times a standard normal number. */
export const series = {
  levels: 6,
  draw: (level, random) => random.normals(level + 1),
  refine: (_, coarse, random) => [...coarse, random.normals(1)[0]],
  restrict: (level, input) => input.slice(0, level),
  evaluate: (_, input) => input.reduce((sum, z, l) => sum + z / 2 ** l, 0),
  cost: (level) => 2 ** level,
};

export const restricted = { ...series, refine: undefined };

export const paired = {
  ...restricted,
  restrict: undefined,
  drawPair(level, random) {
    const fine = random.normals(level + 1);
    return [fine, fine.slice(0, level)];
  },
};

/** The draw reads as many uniform numbers as its rejection needs. The prior's density is 2u, and the posterior's 4u³. */
export const rejection = {
  levels: 1,
  draw(_, { uniforms }) {
    for (let pair; ;) if ((pair = uniforms(2))[1] < pair[0]) return [pair[0]];
  },
  evaluate: (_, [u]) => [u, 2 * Math.log(u)],
  cost: () => 1,
};

/** A Matérn field with κ = 10 on 8, 16 and 32 squares a side: its means over the quadrants, and over [0, ¼]². */
export function fieldMeans() {
  const hierarchy = meshHierarchy({ mesh: boxMesh([8, 8]), levels: 3 });
  const matern = cellMaternLevels({ hierarchy, range: Math.sqrt(8) / 10, padding: 0 });
  const square = (x, y, side) => ({ from: [x, y], to: [x + side, y + side] });
  const quadrants = [0, 0.5].flatMap((y) => [0, 0.5].map((x) => square(x, y, 0.5)));
  const averages = hierarchy.averages([...quadrants, square(0, 0, 0.25)]);
  return { ...matern, cost: hierarchy.size, evaluate: (level, noise) => averages(level, matern.field(level, noise)) };
}
