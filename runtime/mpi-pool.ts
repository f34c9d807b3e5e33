import { setTimeout as sleep } from "node:timers/promises";
import { resolveEntry, type Entry } from "./entry.js";
import { describeFailure, WorkerError } from "./failure.js";
import { mpiTransport, type MpiTransport } from "./mpi-transport.js";
import { together } from "./mpi-world.js";
import { processPool } from "./process-pool.js";
import { poolOf, threadsIdlingFor, type TaskPool } from "./task-pool.js";
import type { TaskOutcome, TaskRequest } from "./task.js";
import { turnsOn } from "./turns.js";

async function nextMessage<T>(transport: MpiTransport, from: number, signal?: AbortSignal): Promise<T> {
  for (;;) {
    const arrived = transport.poll(from);
    if (arrived) return arrived[1] as T;
    await sleep(1);
    signal?.throwIfAborted();
  }
}

/** Runs rank 0's tasks on this rank's thread until it has no more. */
async function serve(transport: MpiTransport, local: TaskPool): Promise<void> {
  for (let request; (request = await nextMessage<TaskRequest | null>(transport, 0));) {
    const outcome = await local.run({ module: request.entry.url, name: request.entry.name }, request.input).then(
      (result): TaskOutcome => ({ result }),
      (error: unknown): TaskOutcome => ({
        failure: describeFailure(error instanceof WorkerError ? error.cause : error),
      }),
    );
    transport.post(0, 0, outcome, true);
  }
}

/** Rank 0's view: each task goes to the first rank that is free, itself included. */
function dispatcher(transport: MpiTransport, local: TaskPool, closing: AbortSignal): TaskPool {
  const withRank = turnsOn(Array.from({ length: transport.size }, (_, rank) => rank));

  async function runOn(rank: number, task: Entry, input: unknown): Promise<unknown> {
    if (rank === 0) return local.run(task, input);
    transport.post(rank, 0, { entry: resolveEntry(task), input }, false);
    const outcome = await nextMessage<TaskOutcome>(transport, rank, closing);
    if (outcome.failure) throw new WorkerError(`A task on rank ${rank}`, outcome.failure);
    return outcome.result;
  }

  const dispatch = (task: Entry, input: unknown, signal?: AbortSignal): Promise<unknown> =>
    withRank((rank) => {
      signal?.throwIfAborted();
      closing.throwIfAborted();
      return runOn(rank, task, input);
    });

  // A task that another rank has begun cannot be called back. Its result is dropped.
  const run = <Input, Result>(task: Entry, input: Input, signal?: AbortSignal) =>
    new Promise<Result>((resolve, reject) => {
      const abort = () => reject(signal?.reason);
      signal?.addEventListener("abort", abort);
      (dispatch(task, input, signal) as Promise<Result>)
        .then(resolve, reject)
        .finally(() => signal?.removeEventListener("abort", abort));
    });
  return poolOf(transport.size, run, () => Promise.resolve());
}

/**
 * Every rank of an MPI job calls this. Rank 0 runs `job` with a TaskPool over all ranks and returns its result; the
 * others run its tasks and return undefined. If the job fails, the whole MPI job ends when rank 0's process does.
 * Each rank runs its tasks on a thread, or in a child process, which may crash without harm to the rank.
 */
export function withMpiPool<T>(
  job: (pool: TaskPool) => Promise<T>,
  { runtime = "threads" }: { readonly runtime?: "threads" | "processes" } = {},
): Promise<T | undefined> {
  if (runtime !== "threads" && runtime !== "processes")
    throw new RangeError(`runtime must be threads or processes, not ${String(runtime)}.`);
  return together(async ({ library, rank, size }) => {
    const transport = mpiTransport(library);
    const local = runtime === "threads" ? threadsIdlingFor(Infinity, 1) : processPool(1);
    const closing = new AbortController();
    try {
      const result =
        rank === 0 ? await job(dispatcher(transport, local, closing.signal)) : void (await serve(transport, local));
      closing.abort();
      for (let other = 1; rank === 0 && other < size; other++) transport.post(other, 0, null, false);
      transport.finish();
      return result;
    } finally {
      closing.abort();
      await local.close();
    }
  });
}
