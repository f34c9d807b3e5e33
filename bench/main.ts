import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { findBlas } from "../src/dense/find-blas.js";
import type { Kernels } from "../src/dense/kernels.js";
import { BLAS_ADVICE } from "../src/dense/select.js";
import { usesRelaxedSimd } from "../src/dense/wasm-module.js";
import { wasmKernels } from "../src/dense/wasm.js";
import { benchCounts } from "./counts.js";
import { benchCoupling } from "./coupling.js";
import { benchDarcyCube } from "./darcy-cube.js";
import { benchEstimators } from "./estimators.js";
import { benchFactorisation, benchMumps } from "./factorisation.js";
import { benchFractionalDraws, benchLu, benchManyDraws } from "./fields.js";
import { benchFilter, benchFilterRanks } from "./filter.js";
import { benchFilteredMean, benchFilteredVariances, benchVaryingLengths } from "./filtering.js";
import { benchHmc, benchManifoldSamplers, benchNarrowRidges } from "./hmc.js";
import { benchEigensolverWorkers, benchInversion } from "./inversion.js";
import { benchLargestFit } from "./largest-fit.js";
import { benchLongSeries } from "./long-series.js";
import { benchExample, benchTwoWorkers } from "./main-job.js";
import { benchModelError } from "./model-error.js";
import { benchBudgets, benchDarcyCost, benchEngine } from "./multilevel.js";
import { Missing } from "./peers.js";
import { benchPhases } from "./phases.js";
import { benchPointCloud } from "./point-cloud.js";
import { benchDarcyChains, benchPosteriorCoverage, benchSmcRates } from "./posterior-samplers.js";
import { benchPrediction } from "./prediction.js";
import { benchProduct } from "./product.js";
import { benchReading } from "./reading.js";
import { benchScaling } from "./scaling.js";
import { benchShapes } from "./shapes.js";
import { benchSubnormals } from "./subnormals.js";
import { benchWideMesh } from "./wide-mesh.js";

const blas = findBlas();
const kernels = [...(blas.kernels ? [blas.kernels] : []), wasmKernels()];
const MACHINE =
  `${cpus()[0].model}, Node ${process.version}, ${blas.kernels ? blas.library : `no BLAS (${blas.reason})`}, ` +
  `WebAssembly ${usesRelaxedSimd() ? "with" : "without"} relaxed SIMD`;

type Section = (folder: string) => void | Promise<void>;

const withBlas =
  (section: (folder: string, blas: Kernels) => Promise<void>): Section =>
  (folder) =>
    blas.kernels ? section(folder, blas.kernels) : Promise.reject(new Missing(BLAS_ADVICE));

const SECTIONS: Record<string, Section> = {
  fractional: benchFractionalDraws,
  draws: benchManyDraws,
  lu: withBlas(benchLu),
  product: () => benchProduct(kernels),
  factorisation: withBlas(benchFactorisation),
  mumps: withBlas(benchMumps),
  phases: () => benchPhases(kernels),
  subnormals: () => benchSubnormals(kernels),
  example: withBlas(benchExample),
  workers: withBlas(benchTwoWorkers),
  counts: benchCounts,
  shapes: benchShapes,
  reading: withBlas(benchReading),
  prediction: withBlas(benchPrediction),
  scaling: benchScaling,
  series: benchLongSeries,
  estimators: benchEstimators,
  wide: benchWideMesh,
  multilevel: benchDarcyCost,
  engine: benchEngine,
  budgets: benchBudgets,
  coupling: benchCoupling,
  async filtering() {
    for (const part of [benchFilteredMean, benchFilteredVariances, benchVaryingLengths]) await part();
  },
  async posteriors() {
    for (const part of [benchDarcyChains, benchSmcRates, benchPosteriorCoverage]) await part();
  },
  cube: () => benchDarcyCube(),
  inversion: () => benchInversion(),
  eigensolver: () => benchEigensolverWorkers(),
  hmc: () => benchHmc(),
  manifold: () => benchManifoldSamplers().then(benchNarrowRidges),
  filter: () => benchFilter(),
  ranks: () => benchFilterRanks(),
  errors: () => benchModelError(),
  clouds: benchPointCloud,
  largest(folder) {
    const data = process.env.WHITTLE_DATA;
    if (!data) throw new Missing("WHITTLE_DATA must name the folder of public data.");
    return benchLargestFit(folder, join(data, "stations/us-contiguous.geojson"));
  },
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);
if (!names.every((name) => Object.hasOwn(SECTIONS, name))) {
  console.error(`The benchmarks are ${Object.keys(SECTIONS).join(", ")}.`);
  process.exit(2);
}
if (names.length > 1) {
  // Each in a process of its own, since some report its peak memory.
  for (const name of names) execFileSync(process.execPath, [process.argv[1], name], { stdio: "inherit" });
} else {
  const folder = mkdtempSync(join(tmpdir(), "whittle-bench-"));
  try {
    console.log(`\n${MACHINE}`);
    await SECTIONS[names[0]](folder);
  } catch (error) {
    if (!(error instanceof Missing)) throw error;
    console.error(`\nSkipped ${names[0]}: ${error.message}`);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
