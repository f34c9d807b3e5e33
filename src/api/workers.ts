import { WorkerError } from "../../runtime/failure.js";
import { runOnThreads } from "../../runtime/threads.js";
import type { KernelName } from "../dense/kernels.js";
import { InputError } from "../errors.js";
import type { MachineOptions, Progress } from "./options.js";

/** Rank 0 gets the job. The others need only know which kernels to use. */
export interface RankInput<Job> {
  readonly kernels: KernelName;
  readonly job?: Job;
}

/** Bad input stays an InputError, wherever it was noticed. */
export function unwrap(error: unknown): unknown {
  return error instanceof WorkerError && error.cause.name === "InputError"
    ? new InputError(error.cause.message)
    : error;
}

/** Runs a program of programs.ts, and returns rank 0's result. The threads start up while `prepare` runs. */
export async function runJob<Job, Result>(
  name: "fitProgram" | "selinvProgram",
  { workers, kernels, signal, onProgress }: MachineOptions & { workers: number; kernels: KernelName },
  prepare: () => Promise<Job>,
): Promise<Result> {
  try {
    const results = await runOnThreads<RankInput<Job>, Result, Progress>(
      { module: new URL("programs.js", import.meta.url), name },
      {
        workers,
        input: async (rank) => ({ kernels, job: rank === 0 ? await prepare() : undefined }),
        moveInput: true,
        onEvent: onProgress,
        signal,
      },
    );
    return results[0];
  } catch (error) {
    throw unwrap(error);
  }
}
