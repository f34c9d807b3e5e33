// What the long runs of the multilevel and the inverse methods have in common.
import type { Entry } from "../../../runtime/entry.js";
import type { TaskPool } from "../../../runtime/task-pool.js";
import { InputError } from "../../errors.js";
import { whole } from "../arguments.js";
import { isObject } from "../schema-parts.js";

/** A module's export, or a function there that makes it from `options`. Each worker loads it. */
export interface ModuleExport extends Entry {
  /** Plain data, with Float64Array, Int32Array and Uint8Array. */
  readonly options?: unknown;
}

export interface RunProgress {
  readonly message: string;
  /** How much of the stage in hand is done. How many stages follow is not known beforehand. */
  readonly fraction: number;
}

export interface LongRunOptions {
  /** By default 1. */
  readonly seed?: number;
  /** By default one for each core. */
  readonly workers?: number;
  /** In place of workers of the run's own, such as the pool of `withMpiPool`. */
  readonly pool?: TaskPool;
  /** A file that is written every few seconds, and when the run ends or fails. */
  readonly checkpoint?: string;
  /** Go on from the checkpoint, if it exists. */
  readonly resume?: boolean;
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: RunProgress) => void;
}

export const LONG_RUN_OPTIONS = "seed workers pool checkpoint resume signal onProgress";

/** Milliseconds between two reports within a stage. */
export const PROGRESS_INTERVAL = 200;

/** Checks these options, and returns the seed. */
export function checkedSeed(options: LongRunOptions): number {
  if (!isObject(options)) throw new InputError("The options must be an object.");
  const { seed = 1, workers, pool, signal, onProgress } = options as LongRunOptions;
  if (signal !== undefined && !(signal instanceof AbortSignal)) throw new InputError("signal must be an AbortSignal.");
  if (onProgress !== undefined && typeof onProgress !== "function")
    throw new InputError("onProgress must be a function.");
  if (pool !== undefined && typeof pool?.run !== "function") throw new InputError("pool must be a TaskPool.");
  if (workers !== undefined && pool) throw new InputError("A pool has its own workers. Give either it or workers.");
  if (workers !== undefined) whole("workers", workers, 1);
  return whole("seed", seed, 0);
}
