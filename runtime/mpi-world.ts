import { writeSync } from "node:fs";
import { inspect } from "node:util";
import { loadMpi, MpiUnavailable, type MpiLibrary } from "./mpi-library.js";

/** This process's place in an MPI job. */
export interface World {
  readonly rank: number;
  readonly size: number;
  /** How many ranks share this host, as far as the launcher tells. */
  readonly neighbours: number;
  /** @internal */
  readonly library: MpiLibrary;
  /** @internal Whether a run has begun and not ended well, so that other ranks may be waiting for this one. */
  busy: boolean;
}

let world: World | undefined;

/** The rank that a launcher gave this process, before MPI is started; 0 without one. */
export function launchedRank({ OMPI_COMM_WORLD_RANK, PMIX_RANK, PMI_RANK } = process.env): number {
  return Number(OMPI_COMM_WORLD_RANK ?? PMIX_RANK ?? PMI_RANK ?? 0);
}

export const hasJoinedMpi = (): boolean => world !== undefined;

/**
 * Starts MPI, once for the life of the process. A process that then exits in the middle of a run takes the whole job
 * with it, so that no rank waits for ever.
 */
export function joinMpi(): World {
  if (world) return world;
  const library = loadMpi();
  if (!library.initialise()) throw new MpiUnavailable(`${library.path} was built without support for threads.`);
  const { OMPI_COMM_WORLD_LOCAL_SIZE, MPI_LOCALNRANKS, SLURM_NTASKS_PER_NODE } = process.env;
  const neighbours = Number(OMPI_COMM_WORLD_LOCAL_SIZE ?? MPI_LOCALNRANKS ?? SLURM_NTASKS_PER_NODE) || 1;
  const joined = (world = { rank: library.rank(), size: library.size(), neighbours, library, busy: false });
  // Node prints an uncaught error only after its exit handlers, which is too late once the job has been aborted.
  process.on(
    "uncaughtExceptionMonitor",
    (error) => joined.busy && joined.size > 1 && writeSync(2, `${inspect(error)}\n`),
  );
  process.on("exit", (status) => (joined.busy && joined.size > 1 ? library.abort(status || 1) : library.finalise()));
  return joined;
}

/** Runs something that every rank must take part in. */
export async function together<T>(run: (world: World) => Promise<T>): Promise<T> {
  const joined = joinMpi();
  if (joined.busy) throw new Error("This MPI job is in the middle of another run, or an earlier one failed.");
  joined.busy = true;
  const result = await run(joined);
  joined.busy = false;
  return result;
}
