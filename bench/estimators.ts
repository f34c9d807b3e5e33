import { estimateVariances, type VarianceEstimatorOptions } from "../src/api/estimators.js";
import { selinv } from "../src/api/selinv.js";
import { precisionPlusIdentity } from "./matrices.js";
import { icosphere } from "./meshes.js";
import { figure, printTable } from "./timing.js";

/** Error against cost for every estimator of the variances, on one matrix and one core. */
export async function benchEstimators(): Promise<void> {
  const matrix = precisionPlusIdentity("121", icosphere(2), 100, { rangeSpace: 1, rangeTime: 10, sigma: 1 });
  const exact = (await selinv({ matrix, workers: 1 })).variances;
  const rows: string[][] = [];
  async function measure(name: string, run: () => Promise<{ variances: Float64Array; solves: number }>) {
    const start = performance.now();
    const { variances, solves } = await run();
    const seconds = (performance.now() - start) / 1000;
    const errors = variances.map((value, i) => Math.abs(value / exact[i] - 1));
    const rms = Math.sqrt(errors.reduce((sum, error) => sum + error * error, 0) / errors.length);
    const shown = [rms, errors.reduce((a, b) => Math.max(a, b))].map((error) => error.toExponential(1));
    rows.push([name, String(solves), figure(seconds), ...shown]);
  }

  const baselines: VarianceEstimatorOptions["estimator"][] = [
    "hutchinson",
    "probing",
    "basic-rbmc",
    "parallel-rbmc",
    "recursive-rbmc",
  ];
  for (const estimator of baselines) {
    await measure(estimator, async () => estimateVariances(matrix, { estimator, samples: 40, distance: 1 }));
  }
  for (const overlap of [0, 1, 4, 10]) {
    const options = { matrix, method: "rbmc", partitions: 4, overlap, samples: 40, workers: 1 } as const;
    await measure(`rbmc, overlap ${overlap}`, async () => ({ ...(await selinv(options)), solves: 40 }));
  }
  await measure("exact", async () => ({ ...(await selinv({ matrix, workers: 1 })), solves: 0 }));
  printTable(
    "Relative errors of the variances of the first matrix, in 4 parts",
    ["method", "solves or draws", "seconds", "RMS", "largest"],
    rows,
  );
}
