import { InputError } from "../errors.js";
import { isDerived, type Design } from "../inference/design.js";
import { gridOver } from "../inference/grid.js";
import { BeyondFit } from "../inference/predict.js";
import { noRemarks } from "../inference/remarks.js";
import { knotPositions } from "../inference/timeline.js";
import { checkDistinct, checkWritable, writeAtomically } from "../io/files.js";
import { withSpool } from "../io/input-file.js";

import { formatOf, SHEET_WRITERS, type SheetFormat } from "../io/sheets/sheet-formats.js";
import { inputOf } from "../io/tables/read-table.js";
import { rangeOf } from "../numerics/arrays.js";
import { gridSheet, mapTimes } from "./grid-sheet.js";
import type { Ask } from "./joint.js";
import { copyToCsv, pointSheet } from "./point-sheet.js";
import { openPoints, pointReadingOf, type PointFile } from "./points.js";
import { tallying, type OpenFit } from "./predictions.js";
import type { Written } from "./results.js";
import type { PredictionFileSettings } from "./schemas.js";

export const unplacedWarnings = ({ radius, crs, coordinates }: Design, format: SheetFormat): string[] =>
  !radius && !crs && (format === "geojson" || format === "geotiff")
    ? [
        coordinates.length > 2
          ? "The file has the bare x, y and z, which a map will not place on the Earth."
          : "The fit has no --crs, so the file has its bare x and y, which a map will not place on the Earth. Fit with --crs EPSG:N.",
      ]
    : [];

/** The first and the last time of a file's points, in steps. */
async function reachOf(fit: OpenFit, points: PointFile): Promise<[number, number]> {
  let reach: [number, number] = [Infinity, -Infinity];
  for await (const { table } of points.pieces(noRemarks())) {
    const [least, most] = rangeOf(fit.predictor().positionsOf(table));
    reach = [Math.min(reach[0], least), Math.max(reach[1], most)];
  }
  return reach;
}

export async function writePredictions(
  fit: OpenFit,
  file: string,
  { at, grid, times: asked, ...settings }: PredictionFileSettings,
  ask: Ask,
): Promise<Written> {
  const { signal } = settings;
  const { design } = fit.posterior;
  if ((at === undefined) === (grid === undefined)) throw new InputError("Give either --at POINTS or --grid SPACING.");
  if (asked && !grid) throw new InputError("--times goes with --grid. With --at, each row has its own time.");
  const unknown = design.covariates.find(({ name }) => !isDerived(design, name));
  if (grid && unknown)
    throw new InputError(
      `A grid has no values of the covariate ${unknown.name}. Give points that have them with --at.`,
    );
  const format = formatOf(file, ["csv", "parquet", "netcdf", "geotiff", "geojson"]);
  if (format === "geotiff" && !grid)
    throw new InputError(`${file} would be a raster, which needs --grid in place of --at.`);
  checkDistinct(file, at);

  checkWritable(file, "file");
  const write = await SHEET_WRITERS[format]();

  async function onGrid(): Promise<Written> {
    const [cells, times] = [gridOver(fit.posterior, fit.predictor(), grid), mapTimes(design, asked, true)];
    const reach = rangeOf(design.timeline && times ? knotPositions(design.timeline, Float64Array.from(times)) : [0]);
    const { results, predict: compute, report } = await tallying(fit, settings, ask, reach);
    const sheet = gridSheet(design, {
      title: `Predictions of ${design.value}`,
      grid: cells,
      times,
      results,
      compute,
      signal,
    });
    await writeAtomically([file, (append) => write(append, sheet)]);
    return report();
  }

  async function atPoints(points: PointFile, reach?: [number, number]): Promise<Written> {
    const [tally, remarks] = [await tallying(fit, settings, ask, reach), noRemarks()];
    const clash = tally.names.find((name) => points.header.includes(name));
    if (clash)
      throw new InputError(`${points.source.name} has a column named ${clash}, which the prediction adds. Rename it.`);
    const sheet = format === "csv" ? undefined : await pointSheet(design, points, tally, remarks);
    await writeAtomically([
      file,
      (append) => (sheet ? write(append, sheet) : copyToCsv(append, points, tally, remarks)),
    ]);
    return tally.report(remarks);
  }

  const { rows, warnings } = await withSpool(async (spool) => {
    if (at === undefined) return onGrid();
    const points = await openPoints(await inputOf(at, "points", spool), pointReadingOf(design, settings));
    const surveyed = async () => atPoints(points, await reachOf(fit, points));
    // Most files lie within the fitted period, and are spared a first reading for their times.
    if (settings.draws) return surveyed();
    return atPoints(points).catch((error: unknown) =>
      error instanceof BeyondFit ? surveyed() : Promise.reject(error),
    );
  }, signal);
  return { rows, warnings: [...warnings, ...unplacedWarnings(design, format)] };
}
