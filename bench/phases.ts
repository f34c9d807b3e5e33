import type { Kernels } from "../src/dense/kernels.js";
import { allocateFactor, factorise } from "../src/sparse/factor.js";
import { analyseCheapest } from "../src/sparse/ordering.js";
import { selectedInverse } from "../src/sparse/selected-inverse.js";
import { entryColumns } from "../src/sparse/sparse-matrix.js";
import { Workspace } from "../src/sparse/workspace.js";
import { MATRICES } from "./matrices.js";
import { peakRate } from "./product.js";
import { median, percent, printColumns, seconds } from "./timing.js";

type Counted = Exclude<keyof Kernels, "name" | "eigen">;
type Tally = Partial<Record<string, { seconds: number; operations: number }>>;

const OPERATIONS: { [Name in Counted]: (...operands: Parameters<Kernels[Name]>) => number } = {
  potrf: (a) => a.rows ** 3 / 3,
  trsm: (l, _, b) => l.rows ** 2 * b.rows,
  syrk: (_, a) => a.rows ** 2 * a.columns,
  symm: (_, a, b) => 2 * a.rows ** 2 * b.columns,
  gemm: (_, a, transposeA, _b, _transposeB, _beta, c) => 2 * c.rows * c.columns * (transposeA ? a.rows : a.columns),
};

/** The same kernels, which add what they do to the tally that `current` gives. */
function counting(kernels: Kernels, current: () => Tally): Kernels {
  const wrapped = (Object.keys(OPERATIONS) as Counted[]).map((name) => {
    const [run, count] = [kernels[name], OPERATIONS[name]] as ((...operands: unknown[]) => number)[];
    function timed(...operands: unknown[]): number {
      const start = performance.now();
      const result = run(...operands);
      const spent = (current()[name] ??= { seconds: 0, operations: 0 });
      spent.seconds += (performance.now() - start) / 1000;
      spent.operations += count(...operands);
      return result;
    }
    return [name, timed] as const;
  });
  return { ...kernels, ...Object.fromEntries(wrapped) };
}

/** The share of the matrix product's rate that each phase reaches, and each kernel within it. Padding counts as work. */
export function benchPhases(all: readonly Kernels[]): void {
  const columns: Record<string, Record<string, string>> = {};
  for (const [name, build] of Object.entries(MATRICES)) {
    const q = build();
    const factor = allocateFactor(analyseCheapest({ size: q.size, row: q.row, column: entryColumns(q) }));
    const inverse = new Float64Array(q.value.length);
    const column: Record<string, string> = (columns[name] = {});
    for (const kernels of all) {
      let tally: Tally = {};
      const workspace = new Workspace(counting(kernels, () => tally));
      const phases = {
        factor: { times: 1, run: () => factorise(factor, q.value, workspace) },
        inverse: { times: 2, run: () => selectedInverse(factor, inverse, workspace) },
      };
      for (const [phase, { times, run }] of Object.entries(phases)) {
        run();
        tally = {};
        const runs = Array.from({ length: factor.analysis.operations < 5e10 ? 5 : 1 }, () => [
          peakRate(kernels),
          seconds(run),
        ]);
        const peak = median(runs.map(([rate]) => rate));
        const total = runs.reduce((sum, [, time]) => sum + time, 0);
        const label = `${kernels.name} ${phase}`;
        column[label] = percent((times * factor.analysis.operations * runs.length) / total / peak);
        if (kernels.name !== "blas") continue;
        let rest = 1;
        for (const [routine, spent] of Object.entries(tally).sort()) {
          if (!spent) continue;
          column[`${label}: ${routine}`] =
            `${percent(spent.operations / spent.seconds / peak)} for ${percent(spent.seconds / total)}`;
          rest -= spent.seconds / total;
        }
        column[`${label}: moving entries`] = `for ${percent(rest)}`;
      }
    }
  }
  printColumns("The share of the matrix product's rate that is reached, and for what share of the time", columns);
}
