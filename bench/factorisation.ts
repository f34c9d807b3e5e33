import type { Kernels } from "../src/dense/kernels.js";
import { analyse } from "../src/sparse/analysis.js";
import { allocateFactor, factorise } from "../src/sparse/factor.js";
import { selectedInverse } from "../src/sparse/selected-inverse.js";
import { entryColumns } from "../src/sparse/sparse-matrix.js";
import { Workspace } from "../src/sparse/workspace.js";
import { startCholmod } from "./cholmod.js";
import { MATRICES } from "./matrices.js";
import { figure, printTable, race, seconds } from "./timing.js";

const beside = (ours: number, theirs: number) => `${figure(ours)} (${figure(ours / theirs)})`;

export async function benchFactorisation(driver: string, blas: Kernels, wasm: Kernels): Promise<void> {
  const rows: string[][] = [];
  for (const [name, build] of Object.entries(MATRICES)) {
    const q = build();
    const pattern = { size: q.size, row: q.row, column: entryColumns(q) };
    const cholmod = startCholmod(driver, q);
    const analysing = await race(3, {
      ours: () => seconds(() => analyse(pattern)),
      theirs: async () => (await cholmod.analyse()).seconds,
    });
    const factor = allocateFactor(analyse(pattern));
    const [onBlas, onWasm] = [new Workspace(blas), new Workspace(wasm)];
    const factorOn = (workspace: Workspace) => () =>
      seconds(() => {
        if (factorise(factor, q.value, workspace).status !== "factored") throw new Error(`${name} did not factor.`);
      });
    const inverse = new Float64Array(q.value.length);
    const times = await race(q.size < 20_000 ? 11 : 3, {
      theirs: async () => (await cholmod.factor()).seconds,
      wasm: factorOn(onWasm),
      blas: factorOn(onBlas),
      inverse: () => seconds(() => selectedInverse(factor, inverse, onBlas)),
    });
    const { nonzeros } = await cholmod.analyse();
    cholmod.close();
    rows.push([
      name,
      beside(factor.analysis.nonzeros / 1e6, nonzeros / 1e6),
      beside(analysing.ours, analysing.theirs),
      beside(times.blas, times.theirs),
      beside(times.wasm, times.theirs),
      beside(times.inverse, times.blas),
    ]);
  }
  printTable(
    "Sparse Cholesky on one core, in seconds. In brackets: the ratio to CHOLMOD; for the inverse, to our factorisation",
    ["matrix", "nonzeros in L, millions", "analyse", "factor, BLAS", "factor, WebAssembly", "selected inverse, BLAS"],
    rows,
  );
}
