// The caller's side of the fields' tasks. No result depends on the number of workers, beyond rounding.
import { evenSpans } from "../../../partitions/time-slabs.js";
import type { TaskPool } from "../../../runtime/task-pool.js";
import { block, copyMatrix, matrix, type Matrix } from "../../dense/matrix.js";
import { addTo, type DrawRange } from "../../fields/block-field.js";
import { analysisOf, onAll, type Pencil } from "../../fields/pencil.js";
import type { PowerRule } from "../../numerics/power-rules.js";
import { unwrap } from "../workers.js";
import type * as tasks from "./field-task.js";
import type { FieldModel, Job } from "./field-task.js";

type Tasks = Pick<typeof tasks, "draw" | "shifts" | "robin">;

/** Cuts so many items into a run for each worker, and returns the results of those runs. */
export function shareOut<Name extends keyof Tasks>(
  pool: TaskPool,
  name: Name,
  count: number,
  inputOf: (from: number, to: number) => Parameters<Tasks[Name]>[0],
): Promise<Float64Array[]> {
  const entry = { module: new URL("field-task.js", import.meta.url), name };
  const results = evenSpans(count, Math.min(pool.size, count)).map(({ from, to }) =>
    pool.run<unknown, Float64Array>(entry, inputOf(from, to)),
  );
  return Promise.all(results).catch((error: unknown) => Promise.reject(unwrap(error)));
}

/** r(A)x, with the shifts shared out. Each worker factors only its own, and solves with them for all the vectors. */
export async function applyOnPool(
  pool: TaskPool,
  job: Job & { pencil: Pencil; keeps: boolean },
  rule: PowerRule,
  x: Matrix,
): Promise<Matrix> {
  if (rule.fractions.length === 0) return x;
  analysisOf(job.pencil);
  const parts = await shareOut(pool, "shifts", rule.fractions.length, (from, to) => ({
    ...job,
    rule: { ...rule, constant: from === 0 ? rule.constant : 0, fractions: rule.fractions.slice(from, to) },
    x: x.data,
  }));
  return parts.map((part) => matrix(x.rows, x.columns, part)).reduce((sum, part) => addTo(sum, part));
}

export async function drawOnPool(
  pool: TaskPool,
  job: Job,
  model: FieldModel,
  { seed, first, count }: DrawRange,
): Promise<Matrix> {
  if (model.kind === "power" && !model.iteration) analysisOf(model.pencil);
  const size = model.kind === "power" ? model.pencil.pattern.size : model.rootMass.length * (model.steps.length + 1);
  const parts = await shareOut(pool, "draw", count, (from, to) => ({
    ...job,
    model,
    range: { seed, first: first + from, count: to - from },
  }));
  const x = matrix(count, size);
  parts.reduce((done, part) => {
    const rows = part.length / size;
    copyMatrix(matrix(rows, size, part), block(x, done, 0, rows, size));
    return done + rows;
  }, 0);
  if (model.kind !== "power") return x;
  return onAll(model.pencil, await applyOnPool(pool, { ...job, pencil: model.pencil, keeps: true }, model.rule, x));
}
