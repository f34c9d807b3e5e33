import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { findBlas } from "../src/dense/find-blas.js";
import { wasmKernels } from "../src/dense/wasm.js";
import { compileDriver } from "./cholmod.js";
import { benchFactorisation } from "./factorisation.js";
import { benchProduct } from "./product.js";

const blas = findBlas();
const wasm = wasmKernels();
console.log(`${cpus()[0].model}, Node ${process.version}, ${blas.kernels ? blas.library : `no BLAS (${blas.reason})`}`);
await benchProduct(blas.kernels ? [wasm, blas.kernels] : [wasm]);

const folder = mkdtempSync(join(tmpdir(), "whittle-bench-"));
try {
  const driver = compileDriver(folder);
  if (driver && blas.kernels) {
    await benchFactorisation(driver, blas.kernels, wasm);
  } else {
    console.error("\nTo compare with CHOLMOD: apt install gcc libsuitesparse-dev libopenblas0-pthread");
    process.exitCode = 1;
  }
} finally {
  rmSync(folder, { recursive: true });
}
