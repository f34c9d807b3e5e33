import { InputError } from "../errors.js";
import { loadFamily, type LikelihoodChoice, type LikelihoodName } from "../inference/likelihoods/choice.js";
import { fieldOf, type Field } from "../inference/posterior.js";
import { predictorOf, type Predictor } from "../inference/predict.js";
import type { Summary } from "../inference/summary.js";
import { writeFit, type SavedFit } from "../io/saved-fit.js";
import type { TableSource } from "../io/tables/given.js";
import type { Mesh, VolumeMesh } from "../mesh/mesh.js";
import { averageOver } from "./average.js";
import { writeField } from "./field-file.js";
import { withWorkers, type Ask } from "./joint.js";
import type { AverageOptions, FieldFileOptions, PredictionFileOptions, PredictOptions } from "./options.js";
import { writePredictions } from "./prediction-file.js";
import { predictPoints, type OpenFit } from "./predictions.js";
import type { Averages, Prediction, Written } from "./results.js";
import { parseOptions } from "./schema-parts.js";
import { averageSchema, predictionFileSchema, type MachineSettings } from "./schemas.js";

export interface Fit {
  readonly summary: Summary;
  readonly mesh: Mesh | VolumeMesh;
  /** Predicts at points that have the fit's coordinates, time and covariates. Their times may pass the fitted ones. */
  predict(points: TableSource, options?: PredictOptions): Promise<Prediction>;
  /** The mean over an area, a period or some points, with its deviation under the joint posterior. */
  average(options: AverageOptions): Promise<Averages>;
  /** The posterior of the field u at the mesh's nodes, with any second field added. Node i at knot t has the index t·nodes + i. */
  field(): Field;
  /** Streams predictions to a CSV, Parquet, NetCDF, GeoTIFF or GeoJSON file, by its extension. */
  writePredictions(file: string, options: PredictionFileOptions): Promise<Written>;
  /** Streams the field to a file in one of those formats, or in VTK's. */
  writeField(file: string, options?: FieldFileOptions): Promise<Written>;
  /** Writes the fit, summary.json and report.html into a folder. If that fails, an earlier fit there stays whole. */
  save(folder: string): Promise<void>;
}

/** @internal A saved fit names no module, so that opening one never runs code. A user's own likelihood must be given again. */
export async function openFit(saved: SavedFit, given?: LikelihoodChoice): Promise<OpenFit> {
  const { design, lawParameters } = saved.posterior;
  const fitted = design.likelihood?.name ?? "gaussian";
  const family = await loadFamily(
    given ?? (design.likelihood?.link === "own" ? undefined : (fitted as LikelihoodName)),
  );
  const isSame = family?.link === design.likelihood?.link && (family?.parameters.length ?? 0) === lawParameters.length;
  if (given && !(isSame && (family?.name ?? "gaussian") === fitted))
    throw new InputError(`The fit has the likelihood ${fitted}, and --likelihood gives another.`);
  let made: Predictor | undefined;
  return { ...saved, family, predictor: () => (made ??= predictorOf(saved.posterior, family)) };
}

/** @internal */
export function fitOf(fit: OpenFit): Fit {
  const { summary, posterior, report } = fit;
  const onThreads = <T>(settings: Omit<MachineSettings, "runtime">, work: (ask: Ask) => Promise<T>) =>
    withWorkers({ ...settings, runtime: "threads" }, work) as Promise<T>;
  return {
    summary,
    mesh: posterior.mesh,
    predict: async (points, options) => predictPoints(fit, { points, ...options }),
    async average(options) {
      const settings = parseOptions(averageSchema, options);
      return onThreads(settings, (ask) => averageOver(fit, settings, ask));
    },
    field: () => fieldOf(posterior),
    async writePredictions(file, options) {
      const settings = parseOptions(predictionFileSchema, options);
      return onThreads(settings, (ask) => writePredictions(fit, file, settings, ask));
    },
    writeField: async (file, options = {}) => writeField(fit, fit.predictor, file, options),
    save: async (folder) => writeFit(folder, { summary, posterior, report }),
  };
}
