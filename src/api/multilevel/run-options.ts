// The options and the result that all multilevel estimators share.
import type { TaskPool } from "../../../runtime/task-pool.js";
import type { Findings } from "../../multilevel/findings.js";
import type { LevelModel } from "../../multilevel/level-model.js";
import type { Retry } from "../../multilevel/simulator.js";
import type { ModelModule } from "./model-source.js";
import type { UmBridgeOptions } from "./um-bridge-model.js";

export interface RunProgress {
  readonly message: string;
  /** How much of the stage in hand is done. How many stages follow is not known beforehand. */
  readonly fraction: number;
}

export interface RunOptions {
  /** A module or a UM-Bridge server, for workers; or the model itself, which runs on the calling thread. */
  readonly model: string | URL | ModelModule | UmBridgeOptions | LevelModel;
  /** By default 1. */
  readonly seed?: number;
  /** Use just so many levels, from the coarsest on. */
  readonly levels?: number;
  /** Of one evaluation on each level, in place of the model's. Without either, time decides the numbers of samples. */
  readonly costs?: readonly number[];
  /** By default one for each core. */
  readonly workers?: number;
  /** Child processes suit a model that may crash or leak. By default threads. */
  readonly runtime?: "threads" | "processes";
  /** In place of `workers` and `runtime`, such as that of `withMpiPool`. */
  readonly pool?: TaskPool;
  /** Seconds for one evaluation. */
  readonly timeout?: number;
  /** How often a failed evaluation is tried again, by default twice. */
  readonly retries?: number;
  /** A file that is written every few seconds, and when the run ends or fails. */
  readonly checkpoint?: string;
  /** Go on from the checkpoint, if it exists. */
  readonly resume?: boolean;
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: RunProgress) => void;
}

export const RUN_OPTIONS =
  "model seed levels costs workers runtime pool timeout retries checkpoint resume signal onProgress";

export interface Estimate extends Findings {
  /** Of all the levels' samples. */
  readonly cost: number;
  readonly costUnit: "given" | "seconds";
  /** The first hundred evaluations that failed and then succeeded. */
  readonly retried: readonly Retry[];
  /** Corrections, variances, samples and costs by level, as the text of an SVG file. */
  readonly plot: string;
}
