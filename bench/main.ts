import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { findBlas } from "../src/dense/find-blas.js";
import { wasmKernels } from "../src/dense/wasm.js";
import { compileDriver } from "./cholmod.js";
import { benchEstimators } from "./estimators.js";
import { benchFactorisation } from "./factorisation.js";
import { benchLargestFit } from "./largest-fit.js";
import { benchLongSeries } from "./long-series.js";
import { benchProduct } from "./product.js";
import { benchWideMesh } from "./wide-mesh.js";

const blas = findBlas();
const wasm = wasmKernels();
console.log(`${cpus()[0].model}, Node ${process.version}, ${blas.kernels ? blas.library : `no BLAS (${blas.reason})`}`);

const folder = mkdtempSync(join(tmpdir(), "whittle-bench-"));
const SECTIONS: Record<string, () => Promise<void>> = {
  product: () => benchProduct(blas.kernels ? [wasm, blas.kernels] : [wasm]),
  async factorisation() {
    const driver = compileDriver(folder);
    if (driver && blas.kernels) return benchFactorisation(driver, blas.kernels, wasm);
    console.error("\nTo compare with CHOLMOD: apt install gcc libsuitesparse-dev libopenblas0-pthread");
    process.exitCode = 1;
  },
  series: () => benchLongSeries(folder),
  estimators: benchEstimators,
  wide: () => benchWideMesh(folder),
  async largest() {
    const data = process.env.WHITTLE_DATA;
    if (data) return benchLargestFit(folder, join(data, "stations/us-contiguous.geojson"));
    console.error("\nThe largest fit is skipped: WHITTLE_DATA does not name the folder of public data.");
  },
};

try {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);
  for (const name of names) {
    if (!Object.hasOwn(SECTIONS, name)) throw new Error(`The benchmarks are ${Object.keys(SECTIONS).join(", ")}.`);
    await SECTIONS[name]();
  }
} finally {
  rmSync(folder, { recursive: true });
}
