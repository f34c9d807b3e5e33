import { join } from "node:path";
import { simulate } from "../src/api/simulate.js";
import type { Summary } from "../src/inference/summary.js";
import { writeAtomically } from "../src/io/files.js";
import { writeMesh } from "../src/io/meshes/write-mesh.js";
import { CsvWriter } from "../src/io/sheets/csv-writer.js";
import type { Mesh } from "../src/mesh/mesh.js";
import { normals, PURPOSE, uniforms } from "../src/numerics/random.js";
import { whittle } from "./command.js";
import { icosphere, jitteredPlate } from "./meshes.js";
import { beside, figure, printTable, race } from "./timing.js";

interface Size {
  readonly mesh: Mesh;
  readonly steps?: number;
  readonly sites: number;
  readonly rangeSpace: number;
}

const SIZES: Record<string, () => Size> = {
  "121, sphere 162 × 100": () => ({ mesh: icosphere(2), steps: 100, sites: 1620, rangeSpace: 1 }),
  "121, sphere 162 × 1,000": () => ({ mesh: icosphere(2), steps: 1000, sites: 1620, rangeSpace: 1 }),
  "121, plate 37×25 × 24": () => ({ mesh: jitteredPlate(37, 25), steps: 24, sites: 1000, rangeSpace: 10 }),
  "matern, plate 200×200": () => ({ mesh: jitteredPlate(200, 200), sites: 100_000, rangeSpace: 20 }),
};

function poissonQuantile(mean: number, share: number): number {
  let count = 0;
  for (let term = Math.exp(-mean); (share -= term) > 0 && term > 0;) term *= mean / ++count;
  return count;
}

/** One predictor η = 1 + Au, seen as `gaussian`, with noise of 0.5, and as `poisson`, with the mean exp η. */
async function writeBoth(path: string, { rangeSpace, ...size }: Size): Promise<number> {
  const fix = { rangeSpace, ...(size.steps && { rangeTime: 10 }), sigma: 0.7, noiseSd: 1e-9 };
  let rows = 0;
  for await (const { value, ...places } of simulate({ ...size, model: size.steps ? "121" : "matern", fix })) {
    rows = value.length;
    const noise = normals({ seed: 3, purpose: PURPOSE.noise, draw: 0 }, rows);
    const lots = uniforms({ seed: 3, purpose: PURPOSE.noise, draw: 1 }, rows);
    const columns = Object.entries({
      ...places,
      gaussian: value.map((u, row) => 1 + u + 0.5 * noise[row]),
      poisson: value.map((u, row) => poissonQuantile(Math.exp(1 + u), lots[row])),
    });
    await writeAtomically([
      path,
      (append) => {
        const writer = new CsvWriter(append);
        writer.header(columns.map(([name]) => name));
        writer.batch(0, rows, (row) => columns.forEach(([, values]) => writer.number(values, row)));
      },
    ]);
  }
  return rows;
}

/** Whole cold-start fits of counts and of Gaussian readings, from the same file and on the same mesh. */
export async function benchCounts(folder: string): Promise<void> {
  const [data, mesh, out] = ["both.csv", "mesh.obj", "fit"].map((name) => join(folder, name));
  const lines: string[][] = [];
  for (const [name, make] of Object.entries(SIZES)) {
    const size = make();
    await writeMesh(mesh, size.mesh);
    const rows = await writeBoth(data, size);
    const timed = (likelihood: string) => async () => {
      const options = `--value ${likelihood} --likelihood ${likelihood} --site-effects off --workers 2`.split(" ");
      const { converged, wall } = await whittle<Summary>(["fit", data, "--mesh", mesh, "--out", out, ...options]);
      if (!converged) throw new Error("A fit did not converge.");
      return wall;
    };
    const { gaussian, poisson } = await race(3, { gaussian: timed("gaussian"), poisson: timed("poisson") }, 0);
    lines.push([name, rows.toLocaleString("en"), figure(gaussian), beside(poisson, gaussian)]);
  }
  printTable("Whole fits on two workers, in seconds", ["", "rows", "Gaussian", "Poisson (ratio) [5]"], lines);
}
