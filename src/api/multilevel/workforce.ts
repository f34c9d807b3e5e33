// Who runs a model: this thread, or the workers of a pool.
import { availableParallelism } from "node:os";
import { setImmediate } from "node:timers/promises";
import { loadEntry, resolveEntry } from "../../../runtime/entry.js";
import { processPool } from "../../../runtime/process-pool.js";
import { threadsIdlingFor } from "../../../runtime/task-pool.js";
import { InputError } from "../../errors.js";
import type { Task } from "../../multilevel/run.js";
import type { Workforce } from "../../multilevel/scheduler.js";
import { runSpan, type SimulatorSettings } from "../../multilevel/simulator.js";
import { oneOf } from "../arguments.js";
import { digestOf } from "../runs/digest.js";
import { runKeyed } from "../runs/loading.js";
import { checkedModel, loadableModel } from "./model-source.js";
import type { SpanRequest } from "./model-task.js";
import type { RunOptions } from "./run-options.js";

export const modelTask = (name: "runOnModel" | "probe") => ({
  module: new URL("model-task.js", import.meta.url),
  name,
});

type Hired = Workforce & { close(): Promise<void> };

function onThisThread(options: RunOptions, settings: SimulatorSettings): Hired {
  const model = checkedModel(options.model, "The model");
  const unfit = (["pool", "runtime", "timeout"] as const).find((name) => options[name] !== undefined);
  if (unfit || (options.workers ?? 1) !== 1)
    throw new InputError(
      `A model that is given as an object runs on the calling thread, so it takes no ${unfit ?? "workers"}. Export it from a module, and give that module's path.`,
    );
  return {
    size: 1,
    retries: settings.retries,
    async execute(job, span, signal) {
      const task = await loadEntry<Task<unknown, unknown>>(resolveEntry(job.task));
      await setImmediate();
      signal.throwIfAborted();
      return runSpan(model, settings, task, job.given(span), span);
    },
    close: () => Promise.resolve(),
  };
}

function ownPool({ workers, runtime }: RunOptions) {
  const size = workers ?? availableParallelism();
  if ((runtime as string) === "mpi")
    throw new InputError("Under MPI, give the pool of withMpiPool, from whittle-gmrf/runtime.");
  return oneOf("runtime", runtime, ["threads", "processes"]) === "threads"
    ? threadsIdlingFor(Infinity, size)
    : processPool(size);
}

/** The settings are read at each span. */
export function workforceOf(options: RunOptions, settings: SimulatorSettings): Hired {
  const model = loadableModel(options.model);
  if (!model) return onThisThread(options, settings);
  if (options.pool && options.runtime !== undefined)
    throw new InputError("A pool has its own runtime. Give either it or runtime.");
  const key = digestOf("The model's options", model);
  const pool = options.pool ?? ownPool(options);
  return {
    size: pool.size,
    retries: settings.retries,
    execute(job, span, signal) {
      const request: SpanRequest = {
        key,
        source: model,
        settings,
        task: resolveEntry(job.task),
        given: job.given(span),
        span,
      };
      return runKeyed(pool, modelTask("runOnModel"), request, signal);
    },
    close: async () => (options.pool ? undefined : pool.close()),
  };
}
