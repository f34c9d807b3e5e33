import { Piscina } from "piscina";
import { decode, parcel, type Encoded } from "./codec.js";
import { deadlineWatch, type DeadlineWatch } from "./deadline.js";
import { resolveEntry, type Entry } from "./entry.js";
import { describeFailure, WorkerError } from "./failure.js";
import type { TaskOutcome, TaskRequest, TicketedDeadline } from "./task.js";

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

/** @internal */
export function checkPoolSize(size: number): void {
  if (!Number.isInteger(size) || size < 1) throw new RangeError(`A pool needs 1 worker or more, not ${size}.`);
}

/** @internal Runs one task on some worker, which `exchange` must end if its signal aborts. */
export async function watched<Result>(
  exchange: (watch: DeadlineWatch) => Promise<Encoded>,
  signal?: AbortSignal,
): Promise<Result> {
  const watch = deadlineWatch(signal);
  const reply = await exchange(watch)
    .catch((thrown: unknown) => {
      signal?.throwIfAborted();
      throw new WorkerError("A task's worker", describeFailure(watch.signal.aborted ? watch.signal.reason : thrown));
    })
    .finally(watch.end);
  const outcome = decode(reply) as TaskOutcome;
  if (outcome.failure) throw new WorkerError("A task", outcome.failure);
  return outcome.result as Result;
}

/** @internal A thread ends after so many milliseconds without a task, and with it goes what its tasks have set up. */
export function threadsIdlingFor(idleTimeout: number, size: number): TaskPool {
  checkPoolSize(size);
  const pool = new Piscina<Encoded, Encoded>({
    filename: new URL("task-main.js", import.meta.url).href,
    minThreads: 0,
    maxThreads: size,
    idleTimeout,
    execArgv: [],
  });
  // A worker that dies between tasks has no task to reject. It is replaced, and no result is lost.
  pool.on("error", () => undefined);
  const watches = new Map<number, DeadlineWatch>();
  pool.on("message", (message?: TicketedDeadline) => message && watches.get(message.ticket)?.set(message.deadline));
  let tickets = 0;

  async function run<Input, Result>(task: Entry, input: Input, signal?: AbortSignal): Promise<Result> {
    const ticket = tickets++;
    const [request, transferList] = parcel({ entry: resolveEntry(task), input, ticket } satisfies TaskRequest, "copy");
    return watched((watch) => {
      watches.set(ticket, watch);
      return pool.run(request, { transferList, signal: watch.signal }).finally(() => watches.delete(ticket));
    }, signal);
  }

  return poolOf(size, run, () => pool.destroy());
}

/** A TaskPool on up to `size` worker threads. */
export const threadPool = (size: number): TaskPool => threadsIdlingFor(5000, size);
