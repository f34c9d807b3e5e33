import { fieldOf, type Posterior } from "../inference/posterior.js";
import { knotLabel } from "../inference/timeline.js";
import { CsvWriter, requireCsvName } from "../io/csv-writer.js";
import { writeAtomically } from "../io/files.js";
import { toLonLat } from "../mesh/geography.js";
import { nodeCount, pointAt } from "../mesh/mesh.js";

/** One row for each node and knot, with time varying slowest. The coordinates have the fit's own column names. */
export function writeField(posterior: Posterior, file: string, signal?: AbortSignal): Promise<void> {
  requireCsvName(file);
  const { design, mesh } = posterior;
  const { timeline, coordinates } = design;
  const { mean, sd, sdError } = fieldOf(posterior);
  const nodes = nodeCount(mesh);
  const places = Array.from({ length: nodes }, (_, i) => {
    const point = pointAt(mesh.vertices, i);
    return (
      design.radius ? toLonLat(point).map((angle) => Number(angle.toFixed(10))) : point.slice(0, coordinates.length)
    ).join();
  });
  const times = timeline ? Array.from({ length: timeline.knots }, (_, t) => knotLabel(timeline, t)) : undefined;
  const header = ["node", ...(timeline ? ["time"] : []), ...coordinates, "mean", "sd", ...(sdError ? ["sdError"] : [])];
  const columns = sdError ? [mean, sd, sdError] : [mean, sd];
  return writeAtomically([
    file,
    (append) => {
      const writer = new CsvWriter(append);
      const fill = (i: number) => {
        writer.cells(String(i % nodes));
        if (times) writer.cells(times[Math.floor(i / nodes)]);
        writer.cells(places[i % nodes]);
        for (const values of columns) writer.number(values, i);
      };
      writer.header(header);
      return writer.rows(mean.length, fill, signal);
    },
  ]);
}
