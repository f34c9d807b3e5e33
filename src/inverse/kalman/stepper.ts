// One step in time and its tangent. With u_θ = u_old + θ(u − u_old), a step solves
//   M(u − u_old) + Δt κA u_α − Δt r̃(u_β) = e,
// so J₊ du = J₋ du_old + e, where J₊ = M + Δt(α κA − β R′) and J₋ = M − Δt((1 − α) κA − (1 − β) R′), with R′ at u_β.
import { largeArray } from "../../../runtime/large-array.js";
import type { Kernels } from "../../dense/kernels.js";
import { copyMatrix, matrix, rowRange, type Matrix } from "../../dense/matrix.js";
import { addProduct, columnsAsRows, multiplyRows, type SparseRows } from "../../krylov/sparse-operator.js";
import { elementsOf, massOf, stiffnessOf } from "../../mesh/assembly.js";
import { combination } from "../../numerics/arrays.js";
import { Scratch } from "../../numerics/scratch.js";
import { solveLu } from "../../sparse/lu-solve.js";
import { analyseLu, factoriseLu, type LuFactor } from "../../sparse/lu.js";
import type { SparseMatrix } from "../../sparse/sparse-matrix.js";
import { Workspace } from "../../sparse/workspace.js";
import { reactionTerms } from "./reaction-terms.js";
import { FilterError, type ReactionSystem } from "./system.js";

export type Scheme = "crank-nicolson" | "imex";

export interface Stepper {
  readonly system: ReactionSystem;
  /** Of one species. */
  readonly mass: SparseRows;
  readonly isLinear: boolean;
  readonly factorisations: () => number;
  /** u_β, where the reaction is taken. */
  between(previous: Float64Array, next: Float64Array): Float64Array;
  residual(previous: Float64Array, next: Float64Array): Float64Array;
  /** J₊⁻¹b, with R′ at the state `at`. The last factor is kept. */
  solve(at: Float64Array, b: Float64Array): Float64Array;
  /** In place, for a block with a row for each vector: J₊⁻¹J₋ on the first `carried`, and J₊⁻¹ on the others. */
  propagate(at: Float64Array, vectors: Matrix, carried: number): void;
}

/** Every pair of species, on one species' pattern. */
function coupledPattern({ size, columnStart, row }: Omit<SparseMatrix, "value">, species: number) {
  const [starts, rows] = [new Int32Array(species * size + 1), new Int32Array(species * species * row.length)];
  for (let b = 0, q = 0; b < species; b++) {
    for (let j = 0; j < size; j++) {
      for (let a = 0; a < species; a++)
        for (let p = columnStart[j]; p < columnStart[j + 1]; p++) rows[q++] = a * size + row[p];
      starts[b * size + j + 1] = q;
    }
  }
  return { size: species * size, columnStart: starts, row: rows };
}

/** Vectors are solved `batch` at a time, which bounds the work space. */
export function stepperOf(
  system: ReactionSystem,
  timeStep: number,
  scheme: Scheme,
  kernels: Kernels,
  batch = 32,
): Stepper {
  const [alpha, beta] = scheme === "imex" ? [1, 0] : [0.5, 0.5];
  const elements = elementsOf(system.mesh);
  const [{ nodes, pattern }, species] = [elements, system.species.length];
  const [mass, stiffness] = [massOf(elements, "consistent"), stiffnessOf(elements)].map((value) =>
    columnsAsRows({ ...pattern, value }),
  );
  const terms = reactionTerms(elements, species, system.kinetics);
  const coupled = coupledPattern(pattern, species);
  const analysis = analyseLu({ ...coupled, value: new Float64Array(0) });
  const workspace = new Workspace(kernels);
  // Every step reuses these arrays. Left to the collector, the old ones would double the peak memory.
  const room = new Scratch(largeArray);

  /** M + Δt(diffusing·κA − reacting·R′), by columns or by rows. It lasts until the next call. */
  function joined(diffusing: number, reacting: number, slopes: Float64Array, by: "columns" | "rows"): Float64Array {
    const [value, { columnStart, row }] = [room.take("matrix", coupled.row.length), pattern];
    for (let b = 0, q = 0; b < species; b++) {
      const spread = timeStep * diffusing * system.species[b].diffusion;
      for (let j = 0; j < nodes; j++) {
        for (let a = 0; a < species; a++) {
          const block = row.length * (by === "rows" ? b * species + a : a * species + b);
          for (let p = columnStart[j]; p < columnStart[j + 1]; p++)
            value[q++] =
              (a === b ? mass.value[p] + spread * stiffness.value[p] : 0) - timeStep * reacting * slopes[block + p];
        }
      }
    }
    return value;
  }

  let known: { at: Float64Array; slopes: Float64Array } | undefined;
  let factor: LuFactor | undefined;
  let factorisations = 0;

  function slopesAt(at: Float64Array): Float64Array {
    if (known?.at !== at) {
      known = { at, slopes: terms.derivative(at) };
      if (beta > 0) factor = undefined;
    }
    return known.slopes;
  }

  function factorAt(at: Float64Array): LuFactor {
    if (factor && beta === 0) return factor;
    const slopes = slopesAt(at);
    if (factor) return factor;
    factorisations++;
    let chunks = 0;
    const allocate = (length: number) => room.take(`factor ${chunks++}`, length);
    factor = factoriseLu(analysis, joined(alpha, beta, slopes, "columns"), workspace, { allocate });
    if (factor) return factor;
    throw new FilterError("singular-jacobian", "The step's Jacobian is singular. Try a smaller timeStep.");
  }

  const between = (previous: Float64Array, next: Float64Array) => combination([previous, next], [1 - beta, beta]);

  return {
    system,
    mass,
    isLinear: beta === 0,
    factorisations: () => factorisations,
    between,
    residual(previous, next) {
      const [sum, change] = [terms.load(between(previous, next)), combination([previous, next], [-1, 1])];
      for (let i = 0; i < sum.length; i++) sum[i] *= -timeStep;
      system.species.forEach(({ diffusion }, a) => {
        const own = (state: Float64Array) => state.subarray(a * nodes, (a + 1) * nodes);
        const spread = timeStep * diffusion;
        addProduct(mass, own(change), 1, own(sum));
        const diffusing = combination([own(previous), own(next)], [spread * (1 - alpha), spread * alpha]);
        addProduct(stiffness, diffusing, 1, own(sum));
      });
      return sum;
    },
    solve: (at, b) => solveLu(factorAt(at), matrix(1, b.length, b), false, workspace).data,
    propagate(at, vectors, carried) {
      const forward = factorAt(at);
      const back = columnsAsRows({ ...coupled, value: joined(alpha - 1, beta - 1, slopesAt(at), "rows") });
      for (let from = 0; from < vectors.rows;) {
        const to = Math.min(from + batch, from < carried ? carried : vectors.rows);
        const part = rowRange(vectors, from, to);
        const { rows, columns } = part;
        const [x, y] = ["x", "y"].map((name) => matrix(rows, columns, room.take(name, rows * columns)));
        if (from < carried) copyMatrix(part, x);
        const loads = from < carried ? multiplyRows(back, x, y) : part;
        copyMatrix(solveLu(forward, loads, false, workspace, [x, y]), part);
        from = to;
      }
    },
  };
}
