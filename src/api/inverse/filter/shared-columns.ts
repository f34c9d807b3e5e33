// The covariance's vectors, shared between this thread and a pool. Each worker factors the step's Jacobian once.
import { setImmediate } from "node:timers/promises";
import type { TaskPool } from "../../../../runtime/task-pool.js";
import { copyMatrix, matrix, rowRange, type Matrix } from "../../../dense/matrix.js";
import { selectKernels } from "../../../dense/select.js";
import { stepperOf, type Scheme, type Stepper } from "../../../inverse/kalman/stepper.js";
import { load, runKeyed, withKept, type Keyed, type KeyedReply, type Loadable } from "../../runs/loading.js";
import { systemOf } from "./model.js";

interface StepperSource {
  readonly model: Loadable;
  readonly timeStep: number;
  readonly scheme: Scheme;
}

interface ShareRequest extends Keyed<StepperSource> {
  readonly at: Float64Array;
  readonly vectors: Float64Array;
  readonly carried: number;
}

interface Share {
  readonly vectors: Float64Array;
  readonly factorisations: number;
}

export const propagateShare = (request: ShareRequest): Promise<KeyedReply<Share>> =>
  withKept(
    request,
    async ({ model, timeStep, scheme }) => stepperOf(await load(model, systemOf), timeStep, scheme, selectKernels()),
    async (stepper) => {
      const [{ at, vectors, carried }, before] = [request, stepper.factorisations()];
      stepper.propagate(at, matrix(vectors.length / at.length, at.length, vectors), carried);
      return { vectors, factorisations: stepper.factorisations() - before };
    },
  );

const TASK = { module: new URL(import.meta.url), name: "propagateShare" };

/** `Stepper.propagate`. It returns how many factorisations the workers made. */
export async function propagateOn(
  pool: TaskPool,
  keyed: Keyed<StepperSource>,
  stepper: Stepper,
  { at, vectors, carried }: { at: Float64Array; vectors: Matrix; carried: number },
  signal?: AbortSignal,
): Promise<number> {
  const count = Math.min(pool.size + 1, vectors.rows);
  const [own, ...others] = Array.from({ length: count }, (_, k) => {
    const [from, to] = [k, k + 1].map((end) => Math.round((end * vectors.rows) / count));
    return { part: rowRange(vectors, from, to), carried: Math.min(Math.max(carried, from), to) - from };
  });
  const running = others.map(async ({ part, carried }) => {
    const sent = matrix(part.rows, part.columns);
    copyMatrix(part, sent);
    const request: ShareRequest = { ...keyed, at, vectors: sent.data, carried };
    const share = await runKeyed<Share>(pool, TASK, request, signal);
    copyMatrix(matrix(part.rows, part.columns, share.vectors), part);
    return share.factorisations;
  });
  // A pool may need a turn of the event loop to send its tasks off.
  const here = setImmediate().then(() => (stepper.propagate(at, own.part, own.carried), 0));
  // A share that outlived a failed step would write into the next step's vectors.
  const shares = [here, ...running];
  await Promise.allSettled(shares);
  // This thread's failure comes first, since it still has its reason.
  return (await Promise.all(shares)).reduce((sum, made) => sum + made);
}
