import { fieldOf, type Field } from "../inference/posterior.js";
import { predictorOf, type Predictor } from "../inference/predict.js";
import type { Summary } from "../inference/summary.js";
import { writeFit, type SavedFit } from "../io/saved-fit.js";
import type { TableSource } from "../io/tables/given.js";
import type { Mesh } from "../mesh/mesh.js";
import { writeField } from "./field-file.js";
import type { FieldFileOptions, PredictionFileOptions, PredictOptions } from "./options.js";
import { writePredictions, type Written } from "./prediction-file.js";
import { predictPoints, type Prediction } from "./predictions.js";

export interface Fit {
  readonly summary: Summary;
  readonly mesh: Mesh;
  /** Predicts at points that have the fit's coordinates, time and covariates. */
  predict(points: TableSource, options?: PredictOptions): Promise<Prediction>;
  /** The posterior of the field u at the mesh's nodes. Node i at knot t has the index t·nodes + i. */
  field(): Field;
  /** Streams predictions to a CSV, Parquet, NetCDF, GeoTIFF or GeoJSON file, by its extension. */
  writePredictions(file: string, options: PredictionFileOptions): Promise<Written>;
  /** Streams the field to a file in one of those formats, or in VTK's. */
  writeField(file: string, options?: FieldFileOptions): Promise<Written>;
  /** Writes the fit, summary.json and report.html into a folder. If that fails, an earlier fit there stays whole. */
  save(folder: string): Promise<void>;
}

export function fitOf(saved: SavedFit): Fit {
  const { summary, posterior } = saved;
  let made: Predictor | undefined;
  const predictor = () => (made ??= predictorOf(posterior));
  return {
    summary,
    mesh: posterior.mesh,
    predict: async (points, options) => predictPoints(saved, predictor(), { points, ...options }),
    field: () => fieldOf(posterior),
    writePredictions: async (file, options) => writePredictions(saved, predictor(), file, options),
    writeField: async (file, options = {}) => writeField(saved, predictor, file, options),
    save: async (folder) => writeFit(folder, saved),
  };
}
