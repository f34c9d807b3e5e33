import { Piscina } from "piscina";
import { decode, parcel, type Encoded } from "./codec.js";
import { resolveEntry, type Entry } from "./entry.js";
import { describeFailure, WorkerError } from "./failure.js";
import type { TaskOutcome } from "./task-main.js";

/** Runs independent tasks. A task is an exported function from plain data to plain data. */
export interface TaskPool {
  readonly size: number;
  /** Rejects with a WorkerError if the task throws or its worker dies. */
  run<Input, Result>(task: Entry, input: Input, signal?: AbortSignal): Promise<Result>;
  /** The results in the order of the inputs. Only a few tasks run ahead of the reader; the first failure ends all. */
  map<Input, Result>(task: Entry, inputs: Iterable<Input>, signal?: AbortSignal): AsyncGenerator<Result>;
  /** Ends the workers, and any task still running. */
  close(): Promise<void>;
}

/** @internal A pool from the way in which it runs one task. */
export function poolOf(size: number, run: TaskPool["run"], close: TaskPool["close"]): TaskPool {
  async function* map<Input, Result>(task: Entry, inputs: Iterable<Input>, signal?: AbortSignal) {
    const running: { result: Promise<Result>; stop: AbortController }[] = [];
    const stopAll = (reason?: unknown) => running.forEach(({ stop }) => stop.abort(reason));
    const onAbort = () => stopAll(signal?.reason);
    signal?.addEventListener("abort", onAbort);
    const oldest = () => running[0].result.finally(() => running.shift());
    try {
      for (const input of inputs) {
        signal?.throwIfAborted();
        const stop = new AbortController();
        const result = run<Input, Result>(task, input, stop.signal);
        result.catch(stopAll);
        if (running.push({ result, stop }) >= 2 * size) yield await oldest();
      }
      while (running.length > 0) yield await oldest();
    } finally {
      signal?.removeEventListener("abort", onAbort);
      stopAll();
    }
  }

  return { size, run, map, close };
}

/** A TaskPool on up to `size` worker threads. */
export function threadPool(size: number): TaskPool {
  if (!Number.isInteger(size) || size < 1) throw new RangeError(`A pool needs 1 worker or more, not ${size}.`);
  const pool = new Piscina<Encoded, Encoded>({
    filename: new URL("task-main.js", import.meta.url).href,
    minThreads: 0,
    maxThreads: size,
    idleTimeout: 5000,
    execArgv: [],
  });
  // A worker that dies between tasks has no task to reject. It is replaced, and no result is lost.
  pool.on("error", () => undefined);

  async function run<Input, Result>(task: Entry, input: Input, signal?: AbortSignal): Promise<Result> {
    const [request, transferList] = parcel({ entry: resolveEntry(task), input }, "copy");
    const reply = await pool.run(request, { transferList, signal }).catch((thrown: unknown) => {
      signal?.throwIfAborted();
      throw new WorkerError("A task's worker", describeFailure(thrown));
    });
    const outcome = decode(reply) as TaskOutcome;
    if (outcome.failure) throw new WorkerError("A task", outcome.failure);
    return outcome.result as Result;
  }

  return poolOf(size, run, () => pool.destroy());
}
