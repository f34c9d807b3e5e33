import { InputError } from "../errors.js";
import { findBlas, type BlasSearch } from "./find-blas.js";
import type { KernelChoice, Kernels } from "./kernels.js";
import { wasmKernels } from "./wasm.js";

export const BLAS_ADVICE =
  "Install OpenBLAS (Debian, Ubuntu: apt install libopenblas0-pthread; macOS: brew install openblas) " +
  "and the npm package koffi, or set WHITTLE_BLAS to the library's path.";

let blas: BlasSearch | undefined;
let wasm: Kernels | undefined;

/** This thread's kernels. `auto` is the system's BLAS where there is a good one, and WebAssembly otherwise. */
export function selectKernels(choice: KernelChoice = "auto"): Kernels {
  if (!["auto", "wasm", "blas"].includes(choice))
    throw new InputError(`kernels must be auto, wasm or blas, not ${choice}.`);
  if (choice !== "wasm") {
    blas ??= findBlas();
    if (blas.kernels) return blas.kernels;
    if (choice === "blas") throw new InputError(`The BLAS kernels are not available: ${blas.reason}. ${BLAS_ADVICE}`);
  }
  return (wasm ??= wasmKernels());
}
