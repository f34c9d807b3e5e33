// What the TaskPool runs for `simulate`.
import type { KernelChoice } from "../dense/kernels.js";
import { selectKernels } from "../dense/select.js";
import { priorSampler, type PriorModel } from "../inference/prior-draws.js";
import { Workspace } from "../sparse/workspace.js";

export interface DrawTask {
  readonly model: PriorModel;
  readonly kernels: KernelChoice;
  readonly seed: number;
  readonly from: number;
  readonly to: number;
}

/** A pool serves one simulation, so each of its workers prepares the prior once. */
let sampler: ReturnType<typeof priorSampler> | undefined;

export default function drawFields({ model, kernels, seed, from, to }: DrawTask): Float64Array[] {
  const sample = (sampler ??= priorSampler(model, new Workspace(selectKernels(kernels))));
  return Array.from({ length: to - from }, (_, k) => sample(seed, from + k));
}
