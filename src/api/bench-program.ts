// What the workers run for one row of a scaling table.
import { sequence } from "../../partitions/graph.js";
import { evenSpans } from "../../partitions/time-slabs.js";
import { subgroup } from "../../runtime/communicator.js";
import type { Program } from "../../runtime/threads.js";
import { lengthOf } from "../domains/spread.js";
import { scatterSites } from "../inference/prior-draws.js";
import { noRemarks } from "../inference/remarks.js";
import type { Table } from "../inference/table.js";
import { tableOf, type TableHead } from "../io/tables/table-builder.js";
import { locator } from "../mesh/locate.js";
import { nodeCount, type Mesh } from "../mesh/mesh.js";
import { normals, PURPOSE } from "../numerics/random.js";
import type { FitJob } from "./fit-job.js";
import { fitData, type FitOutcome } from "./fit-program.js";
import type { RankInput } from "./workers.js";

export interface BenchJob extends Pick<FitJob, "options" | "startedAt"> {
  readonly mesh: Mesh;
  readonly knots: number;
  /** The first so many ranks take part. */
  readonly ranks: number;
}

export const BENCH_SITES = 1620;
const KNOTS_IN_BLOCK = 64;
const named = (...names: string[]) => names.map((name) => ({ name, kind: "number" as const, levels: [], reading: 0 }));
const HEAD: TableHead = {
  source: "the simulated data",
  rowLabels: [{ label: "row", after: 0 }],
  roles: [named("x", "y", "z"), named("t"), named("value"), named("t")],
};

/**
 * Some knots of the example of Zhumekenov, Krainski and Rue: y = 1 + t + Au + 0.1ε, with u = sin(6πt/100) + N(0, 1).
 */
export function exampleRows(mesh: Mesh): (first: number, knots: number) => Table {
  const points = scatterSites(mesh, BENCH_SITES, 1);
  const { triangle, weights } = locator(mesh)(points);
  return (first, knots) => {
    const [x, y, z, time, value] = [0, 1, 2, 3, 4].map(() => new Float64Array(knots * BENCH_SITES));
    for (let t = first + 1, row = 0; t <= first + knots; t++) {
      const field = normals({ seed: 2, purpose: PURPOSE.field, draw: t }, nodeCount(mesh));
      const noise = normals({ seed: 2, purpose: PURPOSE.noise, draw: t }, BENCH_SITES);
      for (let s = 0; s < BENCH_SITES; s++, row++) {
        [x[row], y[row], z[row], time[row]] = [points[3 * s], points[3 * s + 1], points[3 * s + 2], t];
        value[row] = 1 + t + Math.sin((6 * Math.PI * t) / 100) + 0.1 * noise[s];
        for (let k = 0; k < 3; k++) value[row] += weights[3 * s + k] * field[mesh.triangles[3 * triangle[s] + k]];
      }
    }
    const readings = [x, y, z, time, value, time.slice()].map((values) => [values]);
    return tableOf(HEAD, { rowNumber: sequence(x.length, first * BENCH_SITES), readings });
  };
}

export const benchProgram: Program<RankInput<BenchJob>, FitOutcome | undefined> = (world, { machine, job: own }) => {
  const { mesh, knots, ranks, ...job } = world.broadcast(own);
  const communicator = subgroup(world, ranks);
  if (!communicator) return undefined;
  const span = evenSpans(knots, ranks)[communicator.rank];
  const make = async () => {
    const rowsOf = exampleRows(mesh);
    const firsts = sequence(Math.ceil(lengthOf(span) / KNOTS_IN_BLOCK)).map((k) => span.from + k * KNOTS_IN_BLOCK);
    const tables = Array.from(firsts, (first) => rowsOf(first, Math.min(KNOTS_IN_BLOCK, span.to - first)));
    return { head: HEAD, geographic: false, tables, siteNames: [], remarks: noRemarks() };
  };
  const input = {
    machine: { ...machine, workers: ranks },
    job: own && { ...job, mesh, destination: "nowhere" as const },
  };
  return fitData(communicator, input, make, () => undefined);
};
