import { fieldOf, type Posterior } from "../inference/posterior.js";
import { knotLabel } from "../inference/timeline.js";
import { csvText, requireCsvName } from "../io/csv.js";
import { appendLines, writeAtomically } from "../io/files.js";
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
  const times = timeline ? Array.from({ length: timeline.knots }, (_, t) => `${knotLabel(timeline, t)},`) : [""];
  const header = ["node", ...(timeline ? ["time"] : []), ...coordinates, "mean", "sd", ...(sdError ? ["sdError"] : [])];
  const line = (i: number) =>
    `${i % nodes},${times[Math.floor(i / nodes)]}${places[i % nodes]},${mean[i]},${sd[i]}${sdError ? `,${sdError[i]}` : ""}`;
  return writeAtomically([
    file,
    (append) => {
      append(`${header.map(csvText).join()}\n`);
      return appendLines(append, mean.length, line, signal);
    },
  ]);
}
