import type { Communicator } from "../../../runtime/communicator.js";
import { matrix, type Matrix } from "../../dense/matrix.js";
import { InputError } from "../../errors.js";
import { blockJacobi } from "../../krylov/block-jacobi.js";
import { lanczosDraws } from "../../krylov/lanczos.js";
import { preconditionOf, type Operator } from "../../krylov/operator.js";
import { multiplyRows } from "../../krylov/sparse-operator.js";
import { normals, PURPOSE } from "../../numerics/random.js";
import type { Workspace } from "../../sparse/workspace.js";
import { exchange } from "./halo.js";
import { factorInterior, type InnerBlock } from "./patch.js";
import type { SamplerShare } from "./plan.js";

export const CONVERGENCE = { tolerance: 1e-8, mostIterations: 1500 };

export interface Sampler {
  /** This rank's unknowns of the draws `from` to `to − 1`. Every rank calls it at the same time. */
  draw(from: number, to: number): Matrix;
  /** The most iterations that a draw has taken so far. */
  iterations(): number;
  /** An estimate of log|Q| from each draw so far. */
  readonly logDeterminants: readonly number[];
}

/** Draws from N(0, Q⁻¹) by the Lanczos process, preconditioned with the exact factors of the parts. */
export function samplerOf(
  communicator: Communicator,
  workspace: Workspace,
  share: SamplerShare,
  blocks: readonly InnerBlock[],
  { seed, mostStored }: { seed: number; mostStored: number },
): Sampler {
  const { rows, halo, parts } = share;
  const q: Operator = {
    size: rows.start.length - 1,
    apply: (x, into) => multiplyRows(rows, exchange(communicator, halo, x), into),
    sum: (products) => communicator.reduce(products),
  };
  const factored = parts.map(({ block }, k) => factorInterior(block, blocks[k], workspace));
  const [logBlocks] = communicator.reduce(
    Float64Array.of(factored.reduce((sum, part) => sum + part.logDeterminant, 0)),
  );
  const split = blockJacobi(
    factored.map(({ factor }) => factor),
    logBlocks,
    workspace,
  );
  const logDeterminants: number[] = [];
  let iterations = 0;

  function draw(from: number, to: number): Matrix {
    const z = matrix(to - from, q.size);
    for (let r = 0; r < z.rows; r++) {
      let p = r;
      for (const { index, block } of parts) {
        for (const value of normals({ seed, purpose: PURPOSE.field, draw: from + r, part: index }, block.size)) {
          z.data[p] = value;
          p += z.rows;
        }
      }
    }
    const x = split.backward(z);
    const draws = lanczosDraws(q, preconditionOf(split), x, workspace.kernels, { ...CONVERGENCE, mostStored });
    if (draws.stop !== "converged") {
      throw new InputError(
        `The sampler did not converge in ${draws.iterations} iterations: the matrix is too ill-conditioned across its parts. ` +
          `Try fewer --partitions, or --method exact.`,
      );
    }
    iterations = Math.max(iterations, draws.iterations);
    draws.logForms.forEach((form, r) => (logDeterminants[from + r] = split.logDeterminant + form));
    return x;
  }
  return { draw, iterations: () => iterations, logDeterminants };
}
