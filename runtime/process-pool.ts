import { totalmem } from "node:os";
import { fileURLToPath } from "node:url";
import type { Pool } from "workerpool";
import { parcel, type Encoded } from "./codec.js";
import type { DeadlineWatch } from "./deadline.js";
import { resolveEntry, type Entry } from "./entry.js";
import type { ProcessReply } from "./process-main.js";
import { checkPoolSize, poolOf, watched, type TaskPool } from "./task-pool.js";
import type { TaskRequest, TicketedDeadline } from "./task.js";
import { turnsOn } from "./turns.js";

export interface ProcessOptions {
  /** A process that holds more bytes after a task is replaced. By default its share of half of the machine's memory. */
  readonly memory?: number;
}

interface Child {
  readonly pool: Pool;
  readonly pid: number;
}

async function startChild(): Promise<Child> {
  const { default: workerpool } = await import("workerpool");
  const pool = workerpool.pool(fileURLToPath(new URL("process-main.js", import.meta.url)), {
    workerType: "process",
    maxWorkers: 1,
    forkOpts: { serialization: "advanced" },
  });
  return { pool, pid: (await pool.exec("pid", [])) as number };
}

/** workerpool's message lists the whole command line. */
function causeOfDeath(thrown: unknown): unknown {
  const [, status, signal] = /exitCode: `(\w+)`\s+signalCode: `(\w+)`/.exec(String(thrown)) ?? [];
  if (status === undefined) return thrown;
  return new Error(`Its process ended ${signal === "null" ? `with status ${status}` : `by ${signal}`}.`);
}

/** A place for one child, which is started when a task needs it. */
function childSlot(memory: number) {
  let child: Promise<Child> | undefined;
  let running: Promise<unknown> | undefined;

  /** A busy child may be deaf to all but SIGKILL. */
  async function end(): Promise<void> {
    const [ending, busy] = [child, running];
    child = undefined;
    const started = await ending?.catch(() => undefined);
    if (!started) return;
    if (busy && busy === running) process.kill(started.pid, "SIGKILL");
    await busy?.catch(() => undefined);
    await started.pool.terminate(true);
  }

  async function exchange(request: Encoded, { signal, set }: DeadlineWatch): Promise<Encoded> {
    signal.throwIfAborted();
    const stop = () => void end().catch(() => undefined);
    signal.addEventListener("abort", stop);
    try {
      const own = (child ??= startChild());
      const { pool } = await own;
      if (child !== own) throw new Error("Its process was stopped.");
      const on = ({ deadline }: TicketedDeadline) => set(deadline);
      running = Promise.resolve(pool.exec("run", [request], { on })).finally(() => (running = undefined));
      const { outcome, bytes } = (await running) as ProcessReply;
      if (bytes > memory) await end();
      return outcome;
    } catch (thrown) {
      await end();
      throw causeOfDeath(thrown);
    } finally {
      signal.removeEventListener("abort", stop);
    }
  }

  return { exchange, end };
}

/** A TaskPool on up to `size` child processes, for code that may crash or leak. It must be closed. */
export function processPool(size: number, { memory = totalmem() / (2 * size) }: ProcessOptions = {}): TaskPool {
  checkPoolSize(size);
  if (!(memory > 0)) throw new RangeError(`memory must be a number of bytes above 0, not ${memory}.`);
  const slots = Array.from({ length: size }, () => childSlot(memory));
  const withSlot = turnsOn(slots);
  let closed = false;

  async function run<Input, Result>(task: Entry, input: Input, signal?: AbortSignal): Promise<Result> {
    const [request] = parcel({ entry: resolveEntry(task), input } satisfies TaskRequest, "copy");
    const exchange = (watch: DeadlineWatch) =>
      withSlot((slot) => (closed ? Promise.reject(new Error("The pool is closed.")) : slot.exchange(request, watch)));
    return watched(exchange, signal);
  }

  return poolOf(size, run, async () => {
    closed = true;
    await Promise.all(slots.map((slot) => slot.end()));
  });
}
