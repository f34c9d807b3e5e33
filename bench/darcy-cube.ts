// The unit cube of Fairbanks, Osborn and Vassilevski, "Estimating posterior quantity of interest expectations in a
// multilevel scalable framework", section 6.1. They give neither their data nor their windows, so only rates compare.
import { boxMesh } from "../src/api/mesh.js";
import { darcyModel, cellMaternLevels, meshHierarchy, multilevelRatio } from "../src/api/multilevel.js";
import type { DarcyModel, RatioEstimate } from "../src/api/multilevel.js";
import { PURPOSE, randomOf } from "../src/numerics/random.js";
import { figure, printTable, waiting } from "./timing.js";

const NOISE_SD = Math.sqrt(0.1);

/** Nine cubes of side 1/8, evenly spaced on the plane y = 1/2. */
const WINDOWS = [1, 2, 3].flatMap((k) =>
  [1, 2, 3].map((i) => {
    const centre = [i / 4, 0.5, k / 4];
    return { from: centre.map((x) => x - 1 / 16), to: centre.map((x) => x + 1 / 16) };
  }),
);

interface Cube {
  /** Along an edge, on level 0. */
  readonly cells?: number;
  readonly levels: number;
  readonly padding?: number;
  readonly solver?: "multigrid";
}

/** The covariance of log k is exp(−r/0.3), so the range is 0.6. */
export function cubeModel({ cells = 4, levels, padding = 0.25, solver }: Cube): DarcyModel {
  const hierarchy = meshHierarchy({ mesh: boxMesh([cells, cells, cells]), levels });
  const field = cellMaternLevels({ hierarchy, range: 0.6, padding, solver });
  return darcyModel({ field, floor: 0.001, windows: WINDOWS, solver });
}

/** Noisy pressures from a mesh that is a quarter finer than the finest level, and is not nested in it. */
function cubeData(levels: number): Float64Array {
  const truth = cubeModel({ cells: 5 * 2 ** (levels - 1), levels: 1, padding: 0, solver: "multigrid" });
  const random = randomOf({ seed: 1, purpose: PURPOSE.field, draw: 0 });
  const pressures = truth.evaluate(0, truth.draw(0, random));
  return random.normals(WINDOWS.length).map((noise, k) => pressures[k] + NOISE_SD * noise);
}

/** So many samples on each level, from h = 1/4 on. */
export const cubeRatio = (levels: number, samples: number, workers?: number): Promise<RatioEstimate> =>
  multilevelRatio({
    model: { module: new URL(import.meta.url), name: "cubeModel", options: { levels } },
    data: cubeData(levels),
    noiseSd: NOISE_SD,
    samples: new Array<number>(levels).fill(samples),
    workers,
  });

export async function benchDarcyCube(levels = 4, samples = 128): Promise<void> {
  let found!: RatioEstimate;
  const time = await waiting(async () => (found = await cubeRatio(levels, samples)));
  const sums = [found.numerator, found.denominator];
  printTable(
    `The cube, with ${samples} samples a level: the flux is ${figure(found.estimate[0])} ± ` +
      `${figure(found.standardError[0])}, in ${figure(time)} s (${figure(process.cpuUsage().user / 1e6)} s of processor) with a peak of ${figure(process.resourceUsage().maxRSS / 1e6)} GB`,
    ["h", "tetrahedra", "term of R", "its variance", "term of Z", "its variance"],
    found.levels.map((_, l) => [
      `1/${4 << l}`,
      String(384 * 8 ** l),
      ...sums.flatMap(({ levels }) => [levels[l].correction[0], levels[l].variance].map(figure)),
    ]),
  );
  printTable(
    "Rates against the number of unknowns",
    ["", "R", "Z", "the paper"],
    (["alpha", "beta"] as const).map((rate, k) => [
      rate,
      ...sums.map(({ ratesBySize }) => figure(ratesBySize?.[rate] ?? NaN)),
      ["0.3", "0.6"][k],
    ]),
  );
  for (const warning of found.warnings) console.log(`\n${warning}`);
}
