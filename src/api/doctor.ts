import { existsSync } from "node:fs";
import { availableParallelism, freemem } from "node:os";
import { delimiter, join } from "node:path";
import { findBlas, passesSelfTest } from "../dense/find-blas.js";
import type { KernelName } from "../dense/kernels.js";
import { BLAS_ADVICE, selectKernels } from "../dense/select.js";
import { memoryLimit } from "../domains/memory.js";
import type { MachineOptions } from "./options.js";
import { machineSchema, parseOptions } from "./schemas.js";

export interface Diagnosis {
  node: string;
  cores: number;
  /** The workers and the kernels that a job with these options would use. */
  workers: number;
  kernels: KernelName;
  wasm: { works: boolean };
  blas: { found: boolean; library?: string; reason?: string };
  /** Where mpiexec is. Jobs run on threads whether or not it is found. */
  mpi: { found: boolean; launcher?: string };
  /** In bytes. */
  memory: { total: number; free: number };
  advice: string[];
}

/** What this machine offers, and how to get the faster kernels. */
export function doctor(options: MachineOptions = {}): Diagnosis {
  const { workers, kernels } = parseOptions(machineSchema, options);
  const blas = findBlas();
  const launcher = (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, "mpiexec"))
    .find((path) => existsSync(path));
  return {
    node: process.version,
    cores: availableParallelism(),
    workers,
    kernels: selectKernels(kernels).name,
    wasm: { works: passesSelfTest(selectKernels("wasm")) },
    blas: blas.kernels ? { found: true, library: blas.library } : { found: false, reason: blas.reason },
    mpi: { found: launcher !== undefined, launcher },
    memory: { total: memoryLimit(), free: Math.min(freemem(), memoryLimit()) },
    advice: blas.kernels ? [] : [`An optimised BLAS makes large fits about three times as fast. ${BLAS_ADVICE}`],
  };
}
