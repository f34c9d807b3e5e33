import { availableParallelism } from "node:os";
import { loadMpi } from "../../runtime/mpi-library.js";
import { findBlas, passesSelfTest } from "../dense/find-blas.js";
import type { KernelName } from "../dense/kernels.js";
import { BLAS_ADVICE, selectKernels } from "../dense/select.js";
import { freeMemory, totalMemory } from "../domains/memory.js";
import type { MachineOptions } from "./options.js";
import { parseOptions } from "./schema-parts.js";
import { machineSchema } from "./schemas.js";

export interface Diagnosis {
  node: string;
  cores: number;
  /** The workers and the kernels that a job with these options would use. */
  workers: number;
  kernels: KernelName;
  wasm: { works: boolean };
  blas: { found: boolean; library?: string; reason?: string };
  mpi: { found: boolean; library?: string; reason?: string };
  /** In bytes. */
  memory: { total: number; free: number };
  advice: string[];
}

function findMpi(): Diagnosis["mpi"] {
  try {
    return { found: true, library: loadMpi().path };
  } catch (error) {
    return { found: false, reason: (error as Error).message };
  }
}

/** What this machine offers, and how to get the faster kernels. */
export function doctor(options: MachineOptions = {}): Diagnosis {
  const { workers = availableParallelism(), kernels } = parseOptions(machineSchema, options);
  const blas = findBlas();
  const mpi = findMpi();
  return {
    node: process.version,
    cores: availableParallelism(),
    workers,
    kernels: selectKernels(kernels).name,
    wasm: { works: passesSelfTest(selectKernels("wasm")) },
    blas: blas.kernels ? { found: true, library: blas.library } : { found: false, reason: blas.reason },
    mpi,
    memory: { total: totalMemory(), free: freeMemory() },
    advice: blas.kernels ? [] : [`An optimised BLAS makes large fits over twice as fast. ${BLAS_ADVICE}`],
  };
}
