import { threadPool, type TaskPool } from "../runtime/task-pool.js";
import { maternField } from "../src/api/fields.js";
import { analyseLu, lu } from "../src/api/lu.js";
import { transportOf } from "../src/fields/advection-model.js";
import { elementsOf, massOf, stiffnessOf } from "../src/mesh/assembly.js";
import type { Vector } from "../src/mesh/mesh.js";
import { centroidOf, simplicesOf } from "../src/mesh/simplices.js";
import { jitteredPlate } from "./meshes.js";
import { startPeer, timing } from "./peers.js";
import { beside, figure, printTable, race, seconds, waiting } from "./timing.js";

/** An implicit step of a whirl that carries the field up to five cells, with little diffusion. */
function advectionMatrix() {
  const elements = elementsOf(simplicesOf(jitteredPlate(500, 500)));
  const flow = Array.from(elements.measure, (_, c): Vector => {
    const [x, y] = centroidOf(elements, c).map((at) => (Math.PI * at) / 499);
    return [5 * Math.sin(x) * Math.cos(y), -5 * Math.cos(x) * Math.sin(y), 0];
  });
  const [mass, stiffness, { advection }] = [
    massOf(elements, "lumped"),
    stiffnessOf(elements),
    transportOf(elements, flow),
  ];
  return { ...elements.pattern, value: mass.map((value, p) => value + 0.5 * stiffness[p] + advection[p]) };
}

export async function benchLu(folder: string): Promise<void> {
  const a = advectionMatrix();
  const [metis, plain] = [startPeer("umfpack", folder, a), startPeer("umfpack", folder, a)];
  let analysis = analyseLu(a);
  const analyse = await race(
    3,
    { ours: () => seconds(() => (analysis = analyseLu(a))), metis: timing(metis, "a"), plain: timing(plain, "d") },
    0,
  );
  const factor = await race(5, {
    ours: () => seconds(() => lu(a, { analysis, kernels: "blas" })),
    metis: timing(metis, "f"),
    plain: timing(plain, "f"),
  });
  const fill = {
    ours: analysis.factorNonzeros / 1e6,
    metis: (await metis.ask("f")).figure / 1e6,
    plain: (await plain.ask("f")).figure / 1e6,
  };
  for (const peer of [metis, plain]) peer.close();
  const both = {
    ours: analyse.ours + factor.ours,
    metis: analyse.metis + factor.metis,
    plain: analyse.plain + factor.plain,
  };
  printTable(
    "The LU of an advection-diffusion matrix of 250,000 unknowns, in seconds, with the ratio to UMFPACK's better ordering",
    ["", "UMFPACK", "under METIS", "ours"],
    Object.entries({ "nonzeros, millions": fill, analyse, "factor [1.5]": factor, both: both }).map(([name, row]) => [
      name,
      figure(row.plain),
      figure(row.metis),
      beside(row.ours, Math.min(row.plain, row.metis)),
    ]),
  );
}

export async function benchFractionalDraws(): Promise<void> {
  const field = maternField({ mesh: jitteredPlate(400, 400), range: 40, smoothness: 1.5 });
  let pool: TaskPool;
  let peak: number | undefined;
  const draw = () => waiting(() => field.sampleOn(pool, { draws: 50 }));
  // One pool lives at a time, and is never idle for so long that its workers end and lose their factors.
  const first = (size: number) => () => ((pool = threadPool(size)), draw());
  async function again(): Promise<number> {
    const time = await draw();
    peak ??= Math.round(process.resourceUsage().maxRSS / 1024);
    await pool.close();
    return time;
  }
  const times = await race(3, { twoFirst: first(2), twoAgain: again, oneFirst: first(1), oneAgain: again });
  const row = (one: number, two: number) => [one, two, one / two].map(figure);
  printTable(
    `50 draws of smoothness 1.5 on 160,000 nodes after the analysis, in seconds. The peak on two workers is ${peak}M`,
    ["", "one worker", "two workers", "speed-up [1.7]"],
    [
      ["a new pool, which starts and factors", ...row(times.oneFirst, times.twoFirst)],
      ["its next call", ...row(times.oneAgain, times.twoAgain)],
    ],
  );
}

export async function benchManyDraws(): Promise<void> {
  const field = maternField({ mesh: jitteredPlate(500, 500), range: 40 });
  const [one, many] = [1, 100].map((draws) => () => seconds(() => field.sample({ draws })));
  const times = await race(5, { one, many });
  printTable(
    "Draws on 250,000 nodes after the factorisation, in seconds",
    ["one", "a hundred [25]"],
    [[figure(times.one), beside(times.many, times.one)]],
  );
}
