import { WorkerError } from "../../runtime/failure.js";
import { MpiUnavailable } from "../../runtime/mpi-library.js";
import { joinMpi } from "../../runtime/mpi-world.js";
import { runOnMpi } from "../../runtime/mpi.js";
import { runOnThreads, type RunOptions } from "../../runtime/threads.js";
import type { KernelName } from "../dense/kernels.js";
import { selectKernels } from "../dense/select.js";
import { freeMemory, type MemoryLimit } from "../domains/memory.js";
import { availableParallelism } from "node:os";
import { InputError } from "../errors.js";
import type { MachineSettings } from "./schemas.js";

/** Where a job runs. */
export interface Machine {
  readonly runtime: "threads" | "mpi";
  readonly workers: number;
  readonly kernels: KernelName;
  readonly memory: MemoryLimit;
  /** Whether this process reads the input and has the result. Under MPI that is rank 0 alone. */
  readonly leads: boolean;
}

/** Rank 0 gets the job. */
export interface RankInput<Job> {
  readonly machine: Machine;
  readonly job?: Job;
}

/** Bad input stays an InputError, and a full disk the system's error, wherever they were noticed. */
export function unwrap(error: unknown): unknown {
  if (error instanceof MpiUnavailable) return new InputError(error.message);
  if (!(error instanceof WorkerError)) return error;
  if (error.cause.name === "InputError") return new InputError(error.cause.message);
  return "syscall" in error.cause ? error.cause : error;
}

export function machineOf({ runtime, workers, memory, kernels: choice }: MachineSettings): Machine {
  if (runtime === "threads") {
    const limit = { bytes: memory ?? freeMemory(), perRank: false };
    return {
      runtime,
      workers: workers ?? availableParallelism(),
      kernels: selectKernels(choice).name,
      memory: limit,
      leads: true,
    };
  }
  if (workers !== undefined)
    throw new InputError("Under MPI each rank is one worker. Set their number with mpiexec -n, not --workers.");
  try {
    const { rank, size, neighbours } = joinMpi();
    const limit = { bytes: memory ?? freeMemory() / neighbours, perRank: true };
    return { runtime, workers: size, kernels: selectKernels(choice).name, memory: limit, leads: rank === 0 };
  } catch (error) {
    throw unwrap(error);
  }
}

const MODULES = {
  fitProgram: "fit-program.js",
  selinvProgram: "selinv-program.js",
  benchProgram: "bench-program.js",
  jointProgram: "joint-program.js",
};

/**
 * Runs a program on the workers, and returns rank 0's result where this process leads. The workers start up while
 * `prepare` runs.
 */
export async function runJob<Job, Result, Event = never>(
  name: keyof typeof MODULES,
  machine: Machine,
  prepare: () => Promise<Job>,
  { signal, onEvent }: Pick<RunOptions<unknown, Event>, "signal" | "onEvent">,
): Promise<Result | undefined> {
  const program = { module: new URL(MODULES[name], import.meta.url), name };
  const input = async (rank: number): Promise<RankInput<Job>> => ({
    machine,
    job: rank === 0 ? await prepare() : undefined,
  });
  const options = { input, moveInput: true, onEvent, signal };
  try {
    if (machine.runtime === "mpi") return await runOnMpi<RankInput<Job>, Result | undefined, Event>(program, options);
    return (await runOnThreads<RankInput<Job>, Result, Event>(program, { ...options, workers: machine.workers }))[0];
  } catch (error) {
    throw unwrap(error);
  }
}
