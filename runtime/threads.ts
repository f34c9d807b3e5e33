import { MessageChannel, Worker, type MessagePort } from "node:worker_threads";
import { decode, parcel, type Encoded } from "./codec.js";
import type { Communicator } from "./communicator.js";
import { resolveEntry, type Entry } from "./entry.js";
import { describeFailure, WorkerError, type Failure } from "./failure.js";
import { closeGate, newGate } from "./native.js";

/** What every rank runs. Input, events and result are plain data with typed arrays. */
export type Program<Input, Result, Event = never> = (
  communicator: Communicator,
  input: Input,
  report: (event: Event) => void,
) => Result | Promise<Result>;

export interface RunOptions<Input, Event> {
  readonly workers: number;
  /** Each rank's input. The threads start up while it is awaited. */
  readonly input?: (rank: number) => Input | Promise<Input>;
  /** The input's typed arrays are given up, which may save a copy. No two ranks may then share one. */
  readonly moveInput?: boolean;
  readonly onEvent?: (event: Event) => void;
  readonly signal?: AbortSignal;
}

/** @internal */
export type ThreadReport =
  { kind: "event"; event: unknown } | { kind: "result"; result: unknown } | { kind: "failure"; failure: Failure };

function startThreads(program: Entry, gates: readonly Int32Array[]): Worker[] {
  const [entry, size] = [resolveEntry(program), gates.length];
  const signals = new Int32Array(new SharedArrayBuffer(8 * size));
  const ports = Array.from({ length: size }, () => new Array<MessagePort | undefined>(size).fill(undefined));
  for (let a = 0; a < size; a++) {
    for (let b = 0; b < a; b++) ({ port1: ports[a][b], port2: ports[b][a] } = new MessageChannel());
  }
  return ports.map(
    (own, rank) =>
      new Worker(new URL("thread-main.js", import.meta.url), {
        workerData: { entry, gate: gates[rank], links: { rank, ports: own, signals } },
        transferList: own.filter((port) => port !== undefined),
        // The caller's flags, such as --input-type or a test runner's loaders, are not meant for these threads.
        execArgv: [],
      }),
  );
}

/**
 * Runs a program on a group of worker threads, and returns each rank's result. If one throws or dies, all are ended
 * and the promise rejects with a WorkerError. No thread outlives the call.
 */
export async function runOnThreads<Input, Result, Event = never>(
  program: Entry,
  { workers: size, input, moveInput, onEvent, signal }: RunOptions<Input, Event>,
): Promise<Result[]> {
  if (!Number.isInteger(size) || size < 1) throw new RangeError(`workers must be 1 or more, not ${size}.`);
  signal?.throwIfAborted();
  const gates = Array.from({ length: size }, newGate);
  const threads = startThreads(program, gates);

  const outcome = (thread: Worker, rank: number) =>
    new Promise<Result>((resolve, reject) => {
      const fail = (failure: Failure) => reject(new WorkerError(`Worker ${rank}`, failure));
      thread.on("error", (error) => fail(describeFailure(error)));
      thread.on("exit", (code) => fail({ name: "Error", message: `it ended unexpectedly with exit code ${code}` }));
      thread.on("message", (encoded: Encoded) => {
        const report = decode(encoded) as ThreadReport;
        if (report.kind === "result") resolve(report.result as Result);
        else if (report.kind === "failure") fail(report.failure);
        else (async () => onEvent?.(report.event as Event))().catch(reject);
      });
      (async () => thread.postMessage(...parcel(await input?.(rank), moveInput)))().catch(reject);
    });

  let abort = () => {};
  try {
    return await new Promise<Result[]>((resolve, reject) => {
      abort = () => reject(signal?.reason);
      signal?.addEventListener("abort", abort);
      Promise.all(threads.map(outcome)).then(resolve, reject);
    });
  } finally {
    signal?.removeEventListener("abort", abort);
    await Promise.all(threads.map((thread, rank) => closeGate(gates[rank]).then(() => thread.terminate())));
  }
}
