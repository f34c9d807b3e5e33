// The options and the result that all multilevel estimators share.
import type { Findings } from "../../multilevel/findings.js";
import type { LevelModel } from "../../multilevel/level-model.js";
import type { Retry } from "../../multilevel/simulator.js";
import { LONG_RUN_OPTIONS, type LongRunOptions, type ModuleExport } from "../runs/options.js";
import type { UmBridgeOptions } from "./um-bridge-model.js";

export interface RunOptions extends LongRunOptions {
  /** A module or a UM-Bridge server, for workers; or the model itself, which runs on the calling thread. */
  readonly model: string | URL | ModuleExport | UmBridgeOptions | LevelModel;
  /** Use just so many levels, from the coarsest on. */
  readonly levels?: number;
  /** Of one evaluation on each level, in place of the model's. Without either, time decides the numbers of samples. */
  readonly costs?: readonly number[];
  /** Child processes suit a model that may crash or leak. By default threads. */
  readonly runtime?: "threads" | "processes";
  /** Seconds for one evaluation. */
  readonly timeout?: number;
  /** How often a failed evaluation is tried again, by default twice. */
  readonly retries?: number;
}

export const RUN_OPTIONS = `${LONG_RUN_OPTIONS} model levels costs runtime timeout retries`;

export interface Estimate extends Findings {
  /** Of all the levels' samples. */
  readonly cost: number;
  readonly costUnit: "given" | "seconds";
  /** The first hundred evaluations that failed and then succeeded. */
  readonly retried: readonly Retry[];
  /** Corrections, variances, samples and costs by level, as the text of an SVG file. */
  readonly plot: string;
}
