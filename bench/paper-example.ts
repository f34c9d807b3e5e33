import { join } from "node:path";
import { exampleRows } from "../src/api/bench-program.js";
import type { Column } from "../src/inference/table.js";
import { CsvWriter } from "../src/io/sheets/csv-writer.js";
import { writeAtomically } from "../src/io/files.js";
import { writeMesh } from "../src/io/meshes/write-mesh.js";
import { toLonLat } from "../src/mesh/geography.js";
import { icosphere } from "./meshes.js";

/**
 * Writes the simulated example of Zhumekenov, Krainski and Rue, at 1,620 rows a knot and with every digit. Returns the
 * file, and the command that fits it from a cold start.
 */
export async function writeExample(folder: string, knots: number): Promise<{ data: string; fit: string[] }> {
  const [mesh, data] = [join(folder, "sphere.obj"), join(folder, `example-${knots}.csv`)];
  await writeMesh(mesh, icosphere(2));
  const rowsOf = exampleRows(icosphere(2));
  const [x, y, z] = rowsOf(0, 1).coordinates.map(({ values }) => values);
  const places = Array.from(x, (_, s) => toLonLat([x[s], y[s], z[s]]).join());
  await writeAtomically([
    data,
    (append) => {
      const writer = new CsvWriter(append);
      writer.header(["lon", "lat", "t", "value"]);
      for (let knot = 0; knot < knots; knot++) {
        const { time, value } = rowsOf(knot, 1);
        writer.batch(0, places.length, (s) => {
          writer.cells(places[s]);
          for (const { values } of [time, value] as Column[]) writer.number(values, s);
        });
      }
    },
  ]);
  const options = "--value value --time t --covariates t --site-effects off --kernels blas".split(" ");
  return { data, fit: ["fit", data, "--mesh", mesh, ...options] };
}
