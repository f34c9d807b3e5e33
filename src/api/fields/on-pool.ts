// The caller's side of the fields' tasks. No result depends on the number of workers, beyond rounding.
import { evenSpans } from "../../../partitions/time-slabs.js";
import { inSharedMemory, sharedArray } from "../../../runtime/shared-memory.js";
import type { TaskPool } from "../../../runtime/task-pool.js";
import { matrix, type Matrix } from "../../dense/matrix.js";
import { addTo, copyOf, type DrawRange } from "../../fields/block-field.js";
import { analysisOf, onAll, type Pencil } from "../../fields/pencil.js";
import type { PowerRule } from "../../numerics/power-rules.js";
import { Scratch } from "../../numerics/scratch.js";
import { unwrap } from "../workers.js";
import type * as tasks from "./field-task.js";
import type { FieldModel, Job } from "./field-task.js";

type Tasks = Pick<typeof tasks, "draw" | "shifts" | "robin">;

/** Cuts so many items into a run for each worker, and returns the results of those runs. */
export function shareOut<Name extends keyof Tasks>(
  pool: TaskPool,
  name: Name,
  count: number,
  inputOf: (from: number, to: number, run: number) => Parameters<Tasks[Name]>[0],
): Promise<Float64Array[]> {
  const entry = { module: new URL("field-task.js", import.meta.url), name };
  const results = evenSpans(count, Math.min(pool.size, count)).map(({ from, to }, run) =>
    pool.run<unknown, Float64Array>(entry, inputOf(from, to, run)),
  );
  return Promise.all(results).catch((error: unknown) => Promise.reject(unwrap(error)));
}

/**
 * The memory in which a pool's workers leave their results. It serves call after call, since shared memory is freed only
 * when every thread that saw it has collected its garbage.
 */
const idleRooms = new WeakMap<TaskPool, Scratch>();

/** After a failure the room is dropped, as other tasks may still be writing to it. */
async function withRoom<T>(pool: TaskPool, work: (room: Scratch) => Promise<T>): Promise<T> {
  const room = idleRooms.get(pool) ?? new Scratch(sharedArray);
  idleRooms.delete(pool);
  const result = await work(room);
  idleRooms.set(pool, room);
  return result;
}

type ShiftJob = Job & { pencil: Pencil; keeps: boolean };

/** Each worker factors only its own shifts, and solves with them for the rows of all the blocks. */
async function shareShifts(
  pool: TaskPool,
  room: Scratch,
  job: ShiftJob,
  rule: PowerRule,
  blocks: Matrix[],
): Promise<Matrix> {
  const [rows, { size }] = [blocks.reduce((sum, x) => sum + x.rows, 0), job.pencil.pattern];
  const parts = await shareOut(pool, "shifts", rule.fractions.length, (from, to, run) => ({
    ...job,
    rule: { ...rule, constant: from === 0 ? rule.constant : 0, fractions: rule.fractions.slice(from, to) },
    blocks,
    into: room.take(`sum ${run}`, rows * size),
  }));
  return parts.map((part) => matrix(rows, size, part)).reduce((sum, part) => addTo(sum, part));
}

/** r(A)x, with the shifts shared out. */
export async function applyOnPool(pool: TaskPool, job: ShiftJob, rule: PowerRule, x: Matrix): Promise<Matrix> {
  if (rule.fractions.length === 0) return x;
  analysisOf(job.pencil);
  return withRoom(pool, async (room) => copyOf(await shareShifts(pool, room, job, rule, [x])));
}

const sharedModels = new WeakMap<FieldModel, FieldModel>();

/** The model with its analysis, in a form that threads read without a copy. */
function sharedModel(model: FieldModel): FieldModel {
  if (model.kind === "power" && !model.iteration) analysisOf(model.pencil);
  if (!sharedModels.has(model)) sharedModels.set(model, inSharedMemory(model));
  return sharedModels.get(model) as FieldModel;
}

/** Hands the draws to `use`, in one block or in several. A block lasts only as long as that call. */
export function drawOnPool(
  pool: TaskPool,
  { job, model: own }: { job: Job; model: FieldModel },
  { seed, first, count }: DrawRange,
  use: (x: Matrix, first: number) => void,
): Promise<void> {
  return withRoom(pool, async (room) => {
    const model = sharedModel(own);
    const size = model.kind === "power" ? model.pencil.pattern.size : model.rootMass.length * (model.steps.length + 1);
    const parts = await shareOut(pool, "draw", count, (from, to, run) => ({
      ...job,
      model,
      range: { seed, first: first + from, count: to - from },
      into: room.take(`draws ${run}`, (to - from) * size),
    }));
    let blocks = parts.map((part) => matrix(part.length / size, size, part));
    if (model.kind === "power" && model.rule.fractions.length > 0)
      blocks = [await shareShifts(pool, room, { ...job, pencil: model.pencil, keeps: true }, model.rule, blocks)];
    let next = first;
    for (const x of blocks) {
      use(model.kind === "power" ? onAll(model.pencil, x) : x, next);
      next += x.rows;
    }
  });
}
