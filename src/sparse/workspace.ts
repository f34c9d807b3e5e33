import { largeArray } from "../../runtime/large-array.js";
import { Meter } from "../../runtime/meter.js";
import type { Kernels } from "../dense/kernels.js";
import { Scratch } from "../numerics/scratch.js";

/** One thread's kernels, work arrays and meter. The arrays grow to the largest need, and serve every factor in turn. */
export class Workspace extends Scratch<"stack" | "panel" | "solved" | "rows" | "values" | "slots"> {
  constructor(
    readonly kernels: Kernels,
    readonly meter = new Meter(),
  ) {
    super(largeArray);
  }
}
