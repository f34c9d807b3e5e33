// What the TaskPool runs for the fields.
import type { KernelChoice } from "../../dense/kernels.js";
import { matrix } from "../../dense/matrix.js";
import { selectKernels } from "../../dense/select.js";
import { advectionSweeps } from "../../fields/advection-field.js";
import type { AdvectionModel } from "../../fields/advection-model.js";
import { whiteNoise, type BlockField, type DrawRange } from "../../fields/block-field.js";
import { onFree, PencilSolver, type Pencil } from "../../fields/pencil.js";
import { powerField, type PowerField, type PowerModel } from "../../fields/power-field.js";
import { robinCoefficients } from "../../fields/robin.js";
import type { PowerRule } from "../../numerics/power-rules.js";
import { Workspace } from "../../sparse/workspace.js";

export type FieldModel = PowerModel | AdvectionModel;

export interface Job {
  /** Tasks with the same one have the same model, so that a worker keeps its factors between them. */
  readonly id: string;
  readonly kernels?: KernelChoice;
}

export const fieldOf = (model: FieldModel, workspace: Workspace): BlockField =>
  model.kind === "power" ? powerField(model, workspace) : advectionSweeps(model, workspace);

const latest = new Map<string, { id: string; made: unknown }>();
function kept<T>(slot: string, { id, kernels }: Job, make: (workspace: Workspace) => T): T {
  if (latest.get(slot)?.id !== id) {
    latest.delete(slot);
    latest.set(slot, { id, made: make(new Workspace(selectKernels(kernels))) });
  }
  return latest.get(slot)?.made as T;
}

/** Draws as a block. Those of a power field lack their fractional part, and are on its free nodes. */
export function draw({ model, range, ...job }: Job & { model: FieldModel; range: DrawRange }): Float64Array {
  const field = kept("field", job, (workspace) => fieldOf(model, workspace));
  const noise = whiteNoise(field.size, range);
  return (model.kind === "power" ? (field as PowerField).wholePart(onFree(model.pencil, noise)) : field.root(noise))
    .data;
}

export function shifts({
  pencil,
  rule,
  x,
  keeps,
  ...job
}: Job & { pencil: Pencil; rule: PowerRule; x: Float64Array; keeps: boolean }): Float64Array {
  const solver = kept("solver", job, (workspace) => new PencilSolver(pencil, workspace, keeps));
  return solver.apply(rule, matrix(x.length / pencil.pattern.size, pencil.pattern.size, x)).data;
}

export const robin = (given: Parameters<typeof robinCoefficients>): Float64Array => robinCoefficients(...given);
