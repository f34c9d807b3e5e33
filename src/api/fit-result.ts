import { doubtsOf } from "../inference/checks.js";
import { fieldOf, type Field } from "../inference/posterior.js";
import { predictorOf, type Predictor } from "../inference/predict.js";
import type { Summary } from "../inference/summary.js";
import type { TableSource } from "../io/read-table.js";
import { writeFit, type SavedFit } from "../io/saved-fit.js";
import type { Mesh } from "../mesh/mesh.js";
import { writeField } from "./field-file.js";
import type { PredictionFileOptions } from "./options.js";
import { predictPoints, writePredictions, type Prediction } from "./predictions.js";

export interface Fit {
  readonly summary: Summary;
  readonly mesh: Mesh;
  /** Predicts at points that have the fit's coordinates, time and covariates, under the same column names. */
  predict(points: TableSource, options?: { readonly signal?: AbortSignal }): Promise<Prediction>;
  /** The posterior of the field u at the mesh's nodes. Node i at knot t has the index t·nodes + i. */
  field(): Field;
  /** Streams predictions to a CSV file. */
  writePredictions(file: string, options: PredictionFileOptions): Promise<{ rows: number; warnings: string[] }>;
  /** Writes the field to a CSV file. */
  writeField(file: string, options?: { readonly signal?: AbortSignal }): Promise<void>;
  /** Writes the fit and summary.json into a folder. If that fails, an earlier fit there stays whole. */
  save(folder: string): Promise<void>;
}

export function fitOf(saved: SavedFit): Fit {
  const { summary, posterior } = saved;
  let made: Predictor | undefined;
  const predictor = () => (made ??= predictorOf(posterior));
  const doubting = <T extends { warnings: readonly string[] }>(result: T) => ({
    ...result,
    warnings: [...doubtsOf(summary.warnings), ...result.warnings],
  });
  return {
    summary,
    mesh: posterior.mesh,
    predict: async (points, options) => doubting(await predictPoints(posterior, predictor(), { points, ...options })),
    field: () => fieldOf(posterior),
    writePredictions: async (file, options) => doubting(await writePredictions(posterior, predictor(), file, options)),
    writeField: async (file, options) => writeField(posterior, file, options?.signal),
    save: async (folder) => writeFit(folder, saved),
  };
}
