import { sumOver } from "../../../runtime/collectives.js";
import { copyMatrix, rowRange, type Matrix } from "../../dense/matrix.js";
import { BlockPool } from "../../krylov/block-pool.js";
import { conjugateGradients } from "../../krylov/conjugate-gradients.js";
import { lanczosDraws } from "../../krylov/lanczos.js";
import type { KrylovOutcome, Operator, Precondition } from "../../krylov/operator.js";
import { normals, PURPOSE } from "../../numerics/random.js";
import { notPositiveDefinite } from "../../sparse/definiteness.js";
import type { TimeAndSpace } from "./patch-cut.js";
import type { StencilValues } from "../stencil.js";
import { CosinePreconditioner } from "./cosine.js";
import type { KrylovSystem, Noise, Preconditioner, PreconditionerName } from "./preconditioner.js";
import { SchwarzPreconditioner } from "./schwarz.js";
import type { StencilProduct } from "./stencil-product.js";

/** What follows the memory, and changes a result by rounding at most. Every rank has the same. */
export interface Blocking {
  /** The vectors that share a pass over the matrix, and the Lanczos vectors that are kept of each. */
  readonly rows: number;
  readonly mostStored: number;
}

/** Draws need to be right only well within their own scatter. */
const DRAW_TOLERANCE = 1e-4;
export const MOST_ITERATIONS = 1000;

const worst = (a: KrylovOutcome, b: KrylovOutcome): KrylovOutcome => ({
  stop: a.stop === "converged" ? b.stop : a.stop,
  iterations: Math.max(a.iterations, b.iterations),
});

/** Solves and draws with the sparse block of a stencil's matrix. Every rank makes the same calls at the same time. */
export class KrylovSolver {
  readonly preconditioner: Preconditioner;
  /** A model of one iteration, in nanoseconds for each unknown and vector. It follows from the sizes alone. */
  readonly iterationCost: number;
  private blocking: Blocking = { rows: 4, mostStored: 2 };
  private pool = new BlockPool(this.blocking.rows);
  private operator?: Operator;
  private readonly precondition: Precondition = (r, into) => this.preconditioner.solve(r, into);

  constructor(
    private readonly system: KrylovSystem,
    private readonly product: StencilProduct,
    readonly name: PreconditionerName,
    parts?: number | TimeAndSpace,
  ) {
    const { communicator, nodes, knots } = system.spread;
    this.preconditioner =
      name === "cosine" ? new CosinePreconditioner(system) : new SchwarzPreconditioner(system, name, parts);
    const nonzeros = sumOver(communicator, this.preconditioner.nonzeros) / (nodes * knots);
    this.iterationCost =
      50 + 0.6 * product.rowLength + 0.25 * nonzeros + (name === "cosine" ? Math.min(100, knots / 10) : 0);
  }

  setBlocking(blocking: Blocking): void {
    if (blocking.rows !== this.blocking.rows) this.pool = new BlockPool(blocking.rows);
    this.blocking = blocking;
  }

  /** Returns the preconditioner's log-determinant, or NaN if it has none. Throws on every rank if it is indefinite. */
  factor(values: StencilValues): number {
    const { spread, sparse, workspace } = this.system;
    const { communicator } = spread;
    const own = workspace.meter.during("factor", () => this.preconditioner.factor(values));
    const [failures, logDeterminant] = communicator.reduce(Float64Array.of(Number(own === undefined), own ?? 0));
    if (failures > 0) throw notPositiveDefinite();
    this.operator = { size: spread.size, apply: this.product.withValues(values, sparse), sum: communicator.reduce };
    return logDeterminant;
  }

  multiply(x: Matrix, into: Matrix): void {
    this.operator?.apply(x, into);
  }

  /** x ← Q⁻¹x. What x holds beyond the sparse block is ignored, and becomes 0. */
  solve(x: Matrix, tolerance: number): KrylovOutcome {
    const options = { tolerance, mostIterations: MOST_ITERATIONS, pool: this.pool };
    return this.inBlocks("solve", x, (block, part) => {
      copyMatrix(part, block);
      return conjugateGradients(this.operator as Operator, this.precondition, block, options);
    });
  }

  /** Fills x with the draws from `first` on. The mean of the `logForms` is log|Q| − log|M|. */
  draw(
    x: Matrix,
    seed: number,
    first: number,
    mostIterations = MOST_ITERATIONS,
  ): KrylovOutcome & { logForms: number[] } {
    const options = {
      tolerance: DRAW_TOLERANCE,
      mostIterations,
      mostStored: this.blocking.mostStored,
      pool: this.pool,
    };
    const logForms: number[] = [];
    const noise: Noise = (part, { data, offset, rows, columns, stride }) => {
      for (let r = 0; r < rows; r++) {
        const z = normals({ seed, purpose: PURPOSE.field, draw: first + logForms.length + r, part }, columns);
        for (let j = 0; j < columns; j++) data[offset + r + j * stride] = z[j];
      }
    };
    const outcome = this.inBlocks("draw", x, (block) => {
      this.preconditioner.draw(noise, block);
      const drawn = lanczosDraws(
        this.operator as Operator,
        this.precondition,
        block,
        this.system.workspace.kernels,
        options,
      );
      logForms.push(...drawn.logForms);
      return drawn;
    });
    return { ...outcome, logForms };
  }

  private inBlocks(phase: string, x: Matrix, work: (block: Matrix, part: Matrix) => KrylovOutcome): KrylovOutcome {
    let outcome: KrylovOutcome = { stop: "converged", iterations: 0 };
    for (let from = 0; from < x.rows && outcome.stop === "converged"; from += this.blocking.rows) {
      const part = rowRange(x, from, Math.min(x.rows, from + this.blocking.rows));
      const block = this.pool.take(part);
      outcome = worst(
        outcome,
        this.system.workspace.meter.during(phase, () => work(block, part)),
      );
      copyMatrix(block, part);
      this.pool.give(block);
    }
    return outcome;
  }
}
