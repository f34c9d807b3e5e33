import { resolveEntry, type Entry } from "./entry.js";
import { WorkerError } from "./failure.js";
import { together } from "./mpi-world.js";
import { runOnThreads, type RunOptions } from "./threads.js";

/**
 * Runs a program on the ranks of the MPI job that this process belongs to. Every rank calls it, and gets its own result.
 * The program has a thread to itself, so the event loop stays free. If it fails, this rejects with a WorkerError, and
 * the job ends when this process does.
 */
export function runOnMpi<Input, Result, Event = never>(
  program: Entry,
  { input, ...options }: Omit<RunOptions<Input, Event>, "workers"> = {},
): Promise<Result> {
  return together(async ({ rank }) => {
    const start = async () => ({ entry: resolveEntry(program), input: await input?.(rank) });
    try {
      const module = new URL("mpi-main.js", import.meta.url);
      return (await runOnThreads<unknown, Result, Event>({ module }, { ...options, workers: 1, input: start }))[0];
    } catch (error) {
      throw error instanceof WorkerError ? new WorkerError(`Rank ${rank}`, error.cause) : error;
    }
  });
}
