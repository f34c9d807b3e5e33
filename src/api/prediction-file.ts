import { InputError } from "../errors.js";
import { isDerived, type Design } from "../inference/design.js";
import { gridOver } from "../inference/grid.js";
import type { Predictor } from "../inference/predict.js";
import { noRemarks } from "../inference/remarks.js";
import { checkDistinct, writeAtomically } from "../io/files.js";
import { withSpool } from "../io/input-file.js";
import type { SavedFit } from "../io/saved-fit.js";
import { formatOf, SHEET_WRITERS, type SheetFormat } from "../io/sheets/sheet-formats.js";
import { inputOf } from "../io/tables/read-table.js";
import { gridSheet, mapTimes } from "./grid-sheet.js";
import { copyToCsv, pointSheet } from "./point-sheet.js";
import { openPoints, readingOf } from "./points.js";
import { resultColumns, tallying } from "./predictions.js";
import { parseOptions, predictionFileSchema } from "./schemas.js";

/** What was written into a file. */
export interface Written {
  readonly rows: number;
  readonly warnings: readonly string[];
}

export const unplacedWarnings = ({ radius, crs }: Design, format: SheetFormat): string[] =>
  !radius && !crs && (format === "geojson" || format === "geotiff")
    ? [
        "The fit has no --crs, so the file has its bare x and y, which a map will not place on the Earth. Fit with --crs EPSG:N.",
      ]
    : [];

export async function writePredictions(
  saved: SavedFit,
  predictor: Predictor,
  file: string,
  options: unknown,
): Promise<Written> {
  const { at, grid, times, ...settings } = parseOptions(predictionFileSchema, options);
  const { signal } = settings;
  const { design } = saved.posterior;
  if ((at === undefined) === (grid === undefined)) throw new InputError("Give either --at POINTS or --grid SPACING.");
  if (times && !grid) throw new InputError("--times goes with --grid. With --at, each row has its own time.");
  const unknown = design.covariates.find(({ name }) => !isDerived(design, name));
  if (grid && unknown)
    throw new InputError(
      `A grid has no values of the covariate ${unknown.name}. Give points that have them with --at.`,
    );
  const format = formatOf(file, ["csv", "parquet", "netcdf", "geotiff", "geojson"]);
  if (format === "geotiff" && !grid)
    throw new InputError(`${file} would be a raster, which needs --grid in place of --at.`);
  checkDistinct(file, at);

  const [tally, remarks, write] = [tallying(saved, predictor), noRemarks(), await SHEET_WRITERS[format]()];
  if (at === undefined) {
    const sheet = gridSheet(design, {
      title: `Predictions of ${design.value}`,
      grid: gridOver(saved.posterior, predictor, grid),
      times: mapTimes(design, times),
      results: resultColumns(design),
      compute: tally.predict,
      signal,
    });
    await writeAtomically([file, (append) => write(append, sheet)]);
  } else {
    await withSpool(async (spool) => {
      const points = await openPoints(await inputOf(at, "points", spool), readingOf(design, settings));
      const clash = tally.names.find((name) => points.header.includes(name));
      if (clash)
        throw new InputError(
          `${points.source.name} has a column named ${clash}, which the prediction adds. Rename it.`,
        );
      const sheet = format === "csv" ? undefined : await pointSheet(design, points, tally, remarks);
      await writeAtomically([
        file,
        (append) => (sheet ? write(append, sheet) : copyToCsv(append, points, tally, remarks)),
      ]);
    }, signal);
  }
  const { rows, warnings } = tally.report(remarks);
  return { rows, warnings: [...warnings, ...unplacedWarnings(design, format)] };
}
