export type { Communicator, SendOptions } from "../../runtime/communicator.js";
export type { Entry } from "../../runtime/entry.js";
export { WorkerError } from "../../runtime/failure.js";
export { withMpiPool } from "../../runtime/mpi-pool.js";
export { runOnMpi } from "../../runtime/mpi.js";
export { processPool, type ProcessOptions } from "../../runtime/process-pool.js";
export { threadPool, type TaskPool } from "../../runtime/task-pool.js";
export { runOnThreads, type Program, type RunOptions } from "../../runtime/threads.js";
