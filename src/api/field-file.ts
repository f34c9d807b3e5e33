import { extname } from "node:path";
import { setImmediate } from "node:timers/promises";
import { InputError } from "../errors.js";
import { doubtsOf } from "../inference/checks.js";
import { modelUnitOf } from "../inference/design.js";
import { gridOver } from "../inference/grid.js";
import { pointMoments } from "../inference/point-moments.js";
import { fieldAtKnots, layoutOf, type Posterior } from "../inference/posterior.js";
import type { Predictor } from "../inference/predict.js";
import type { Table } from "../inference/table.js";
import { knotLabel, knotPositions } from "../inference/timeline.js";
import { writeAtomically, type Append } from "../io/files.js";
import { writeVtk, writeVtu } from "../io/meshes/vtk.js";
import type { SavedFit } from "../io/saved-fit.js";
import { formatOf, SHEET_WRITERS } from "../io/sheets/sheet-formats.js";
import type { Batch, Sheet, SheetColumn } from "../io/sheets/sheet.js";
import { toLonLat } from "../mesh/geography.js";
import { nodeCount, pointAt } from "../mesh/mesh.js";
import { gridSheet, mapTimes, placeColumns, timeColumns } from "./grid-sheet.js";
import { unplacedWarnings } from "./prediction-file.js";
import type { Written } from "./results.js";
import { parseOptions } from "./schema-parts.js";
import { fieldFileSchema } from "./schemas.js";

function resultsOf({ design, sdError }: Posterior, onGrid = false): SheetColumn[] {
  const described = {
    mean: "posterior mean of the field",
    sd: "posterior standard deviation of the field",
    ...(sdError && !onGrid && { sdError: "Monte Carlo standard error of sd" }),
  };
  const unit = design.valueUnit && modelUnitOf(design);
  return Object.entries(described).map(([name, description]) => ({
    name,
    description,
    unit,
    kind: "number",
    role: "result",
  }));
}

function knotsAt({ design: { timeline } }: Posterior, times?: readonly number[]): number[] {
  const knots = timeline && times ? Array.from(knotPositions(timeline, Float64Array.from(times))) : [0];
  const between = knots.find((knot) => !Number.isInteger(knot));
  if (!timeline || between === undefined) return knots;
  const near = [Math.floor, Math.ceil].map((round) => knotLabel(timeline, round(between)));
  throw new InputError(`The field is stored at knots, and one of --times lies between ${near.join(" and ")}.`);
}

const BATCH_NODES = 1 << 14;

/** One row for each node and knot, with time varying slowest. The coordinates have the fit's own column names. */
function meshSheet(posterior: Posterior, times?: number[], signal?: AbortSignal): Sheet {
  const { design, mesh } = posterior;
  const { radius, crs } = design;
  const [nodes, knots, fieldAt] = [nodeCount(mesh), knotsAt(posterior, times), fieldAtKnots(posterior)];
  const ofNodes = (value: (node: number) => number) => Float64Array.from({ length: nodes }, (_, node) => value(node));
  const numbers = ofNodes((node) => node);
  const countsEast = posterior.sites[0].some((lon) => lon > 180);
  function angleOf(node: number, axis: number): number {
    const angle = toLonLat(pointAt(mesh.vertices, node))[axis];
    return Number((countsEast && axis === 0 && angle < 0 ? angle + 360 : angle).toFixed(10));
  }
  const places = design.coordinates.map((_, axis) =>
    ofNodes((node) => (radius ? angleOf(node, axis) : mesh.vertices[3 * node + axis])),
  );
  async function* batches(): AsyncGenerator<Batch> {
    for (const [slice, knot] of knots.entries()) {
      const time = times ? [new Float64Array(nodes).fill(times[slice])] : [];
      const all = [numbers, ...time, ...places, ...(Object.values(fieldAt(knot, knot + 1)) as Float64Array[])];
      for (let first = 0; first < nodes; first += BATCH_NODES) {
        signal?.throwIfAborted();
        const columns = all.map((values) => values.subarray(first, first + BATCH_NODES));
        yield { count: columns[0].length, columns, slice, first };
        await setImmediate();
      }
    }
  }
  const columns: SheetColumn[] = [
    { name: "node", kind: "integer" },
    ...timeColumns(design, "time"),
    ...placeColumns(design),
    ...resultsOf(posterior),
  ];
  return {
    title: `The field of ${design.value}`,
    radius,
    crs,
    columns,
    places: nodes,
    times,
    mesh,
    batches: batches(),
  };
}

/** The mesh with an array for each result and time, such as mean_1987-07-04. */
function writeOnMesh(
  append: Append,
  file: string,
  posterior: Posterior,
  times?: number[],
  signal?: AbortSignal,
): Promise<void> {
  const { timeline } = posterior.design;
  const [knots, fieldAt, results] = [knotsAt(posterior, times), fieldAtKnots(posterior), resultsOf(posterior)];
  function at(k: number): [string, Float64Array] {
    const [knot, name] = [knots[Math.floor(k / results.length)], results[k % results.length].name as "mean" | "sd"];
    return [timeline ? `${name}_${knotLabel(timeline, knot)}` : name, fieldAt(knot, knot + 1)[name]];
  }
  const write = extname(file).toLowerCase() === ".vtu" ? writeVtu : writeVtk;
  return write(append, posterior.mesh, { count: knots.length * results.length, at }, signal);
}

/** What gives the field's mean and deviation at the points of a table. */
function interpolator(posterior: Posterior, predictor: Predictor): (table: Table) => Float64Array[] {
  const momentsAt = pointMoments(posterior, layoutOf(posterior));
  const { timeline } = posterior.design;
  return ({ coordinates, time, rowNumber }) => {
    const positions = timeline && time ? knotPositions(timeline, time.values) : new Float64Array(rowNumber.length);
    const places = predictor.locate(coordinates.map(({ values }) => values));
    const { mean, variance } = momentsAt({ ...places, positions, covariates: [], fieldAlone: true });
    return [mean, variance.map(Math.sqrt)];
  };
}

export async function writeField(
  { posterior, summary }: SavedFit,
  predictor: () => Predictor,
  file: string,
  options: unknown,
): Promise<Written> {
  const { grid, times: asked, signal } = parseOptions(fieldFileSchema, options);
  const { design } = posterior;
  const format = formatOf(file, ["csv", "parquet", "netcdf", "geotiff", "geojson", "vtk"]);
  if (format === "vtk" && grid) throw new InputError("A VTK file holds the mesh, so --grid does not apply.");

  const times = mapTimes(design, asked);
  let places = nodeCount(posterior.mesh);
  if (format === "vtk") {
    await writeAtomically([file, (append) => writeOnMesh(append, file, posterior, times, signal)]);
  } else {
    const sheet =
      grid || format === "geotiff"
        ? gridSheet(design, {
            title: `The field of ${design.value}`,
            grid: gridOver(posterior, predictor(), grid),
            times,
            results: resultsOf(posterior, true),
            compute: interpolator(posterior, predictor()),
            signal,
          })
        : meshSheet(posterior, times, signal);
    const write = await SHEET_WRITERS[format]();
    await writeAtomically([file, (append) => write(append, sheet)]);
    places = sheet.places;
  }
  return {
    rows: places * (times?.length ?? 1),
    warnings: [...doubtsOf(summary.warnings), ...unplacedWarnings(design, format)],
  };
}
