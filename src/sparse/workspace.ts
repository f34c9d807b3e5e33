import { Meter } from "../../runtime/meter.js";
import type { Kernels } from "../dense/kernels.js";

/** One thread's kernels, work arrays and meter. The arrays grow to the largest need, and serve every factor in turn. */
export class Workspace {
  private readonly arrays = new Map<string, Float64Array>();

  constructor(
    readonly kernels: Kernels,
    readonly meter = new Meter(),
  ) {}

  /** At least `length` numbers, holding whatever their last user left. */
  take(name: "stack" | "panel" | "solved" | "rows" | "values" | "slots", length: number): Float64Array {
    let array = this.arrays.get(name);
    if (!array || array.length < length) this.arrays.set(name, (array = new Float64Array(length)));
    return array;
  }
}
