// What the TaskPool runs for the fields.
import type { KernelChoice } from "../../dense/kernels.js";
import { matrix, type Matrix } from "../../dense/matrix.js";
import { selectKernels } from "../../dense/select.js";
import { advectionSweeps } from "../../fields/advection-field.js";
import type { AdvectionModel } from "../../fields/advection-model.js";
import { passingNoise, type BlockField, type DrawRange } from "../../fields/block-field.js";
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

/**
 * Where a task puts its result, which it also returns. Between threads that is the caller's own memory, and nothing is
 * copied. From another rank, only what is returned comes back.
 */
interface Room {
  readonly into: Float64Array;
}

/** Draws as a block. Those of a power field lack their fractional part, and are on its free nodes. */
export function draw({
  model,
  range,
  into,
  ...job
}: Job & Room & { model: FieldModel; range: DrawRange }): Float64Array {
  const field = kept("field", job, (workspace) => fieldOf(model, workspace));
  const noise = passingNoise(field.size, range);
  const room = matrix(range.count, into.length / range.count, into);
  const x =
    model.kind === "power" ? (field as PowerField).wholePart(onFree(model.pencil, noise), room) : field.root(noise);
  if (x !== room) into.set(x.data);
  return into;
}

/** r(A)x, where x has the rows of the blocks. */
export function shifts(
  task: Job & Room & { pencil: Pencil; rule: PowerRule; blocks: Matrix[]; keeps: boolean },
): Float64Array {
  const { pencil, rule, blocks, keeps, into } = task;
  const { size } = pencil.pattern;
  const solver = kept("solver", task, (workspace) => new PencilSolver(pencil, workspace, keeps));
  return solver.addApplied(rule, blocks, matrix(into.length / size, size, into.fill(0))).data;
}

export const robin = (given: Parameters<typeof robinCoefficients>): Float64Array => robinCoefficients(...given);
