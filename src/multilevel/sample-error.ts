import type { SampleFailure } from "./simulator.js";

/** A sample failed each time it was tried. To go on without it would bias the estimate, so the run ends. */
export class SampleError extends Error {
  override name = "SampleError";
  readonly level: number;
  /** The number of the sample, step or particle, from 0. */
  readonly index: number;
  /** What `evaluate` was given, unless it took its worker with it. */
  readonly input?: Float64Array;

  /** @internal */
  constructor({ level, index, tries, cause, input }: SampleFailure) {
    super(`Sample ${index} failed on level ${level}${tries > 1 ? `, ${tries} times` : ""}: ${cause.message}`, {
      cause: Object.assign(new Error(cause.message), { name: cause.name, stack: cause.stack }),
    });
    [this.level, this.index, this.input] = [level, index, input];
  }
}
