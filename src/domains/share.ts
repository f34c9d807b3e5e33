import { sequence } from "../../partitions/graph.js";
import type { Communicator } from "../../runtime/communicator.js";
import { columnRange, copyMatrix, matrix, type Matrix } from "../dense/matrix.js";
import { analyse, type Analysis } from "../sparse/analysis.js";
import { selectedInverse } from "../sparse/selected-inverse.js";
import { addToColumns, gatherColumns, solveBackward, solveForward } from "../sparse/solve.js";
import type { Workspace } from "../sparse/workspace.js";
import type { AssignedDomain, Assignment, Link } from "./assignment.js";
import { FactorStore } from "./factor-store.js";
import { accumulate, addTraces } from "./shape-values.js";
import type { StencilValues, Traces } from "./stencil.js";

export interface Workload {
  readonly nonzeros: number;
  /** Of one factorisation. */
  readonly operations: number;
  /** For the analyses, the factors, the kept inverse and the work space; and the same with the fewest factors kept. */
  readonly bytes: number;
  readonly leastBytes: number;
}

interface Step extends AssignedDomain {
  readonly index: number;
  readonly analysis: Analysis;
  /** Where its interior starts among this rank's unknowns. */
  readonly offset: number;
  kept?: Float64Array;
  /** The forward solve that `factor` began and `invert` completes. */
  halfSolved?: Matrix;
}

/**
 * One rank's share of exact substructuring. Every rank calls the same method at the same time. Factorisation and
 * forward solves go up the tree of domains; backward solves and inversion come down it. Each method visits a domain
 * once, since a visit may mean factoring it again.
 */
export class Share {
  private readonly steps: Step[];
  private readonly unknowns: number;
  private readonly store: FactorStore;

  constructor(
    private readonly communicator: Communicator,
    private readonly workspace: Workspace,
    private readonly assignment: Assignment,
  ) {
    const analyses = assignment.shapes.map(({ pattern, dissect }) =>
      analyse(pattern, dissect ? {} : { order: sequence(pattern.interior) }),
    );
    let unknowns = 0;
    this.steps = assignment.domains.map((domain, index) => {
      const step = { ...domain, index, analysis: analyses[domain.shape], offset: unknowns };
      unknowns += step.analysis.interior;
      return step;
    });
    this.unknowns = unknowns;
    this.store = new FactorStore(
      workspace,
      assignment,
      this.steps.map(({ analysis }) => analysis),
    );
  }

  workload(): Workload {
    const { shapes, layout } = this.assignment;
    let [nonzeros, operations, stored, transient] = [0, 0, 0, 0];
    for (const { analysis, shape, data } of this.steps) {
      nonzeros += analysis.nonzeros;
      operations += analysis.operations;
      stored += data.length + shapes[shape].keptEntries;
      const boundary = analysis.size - analysis.interior;
      const work = analysis.stackLength + 2 * analysis.largestPanel + analysis.entryTarget.length;
      transient = Math.max(transient, work + 3 * boundary ** 2);
    }
    // An entry of a shape has six indices of four bytes, here and in its analysis.
    for (const { entrySlot, basis, slots } of shapes)
      stored += 3 * entrySlot.length + basis.length + 2 * layout.classes * slots.length;
    const { most, least } = this.store.lengths();
    return {
      nonzeros,
      operations,
      bytes: 8 * (stored + transient + most),
      leastBytes: 8 * (stored + transient + least),
    };
  }

  /** Saves this share of the memory that can be saved. Returns the operations that every further pass then repeats. */
  economise(share: number): number {
    return this.store.economise(share);
  }

  /**
   * This rank's part of log|Q|. `failure` is the place among its unknowns of a pivot that was not positive.
   * With a right-hand side `b`, `invert` will also return Q⁻¹b.
   */
  factor(values: StencilValues, b: Float64Array | null): { logDeterminant: number; failure?: number } {
    this.store.begin(values);
    let logDeterminant = 0;
    let failure: number | undefined;
    for (const step of this.steps) {
      // A failure travels up the tree as null.
      const received = step.children.map((child) =>
        this.receive<[schur: Float64Array, rest: Float64Array] | null>(child),
      );
      const below = received.filter((message) => message !== null);
      const result =
        below.length < received.length
          ? undefined
          : this.store.compute(
              step.index,
              below.map(([schur]) => schur),
            );
      if (result?.status !== "factored") {
        if (result) failure ??= step.offset + result.unknown;
        if (step.parent) this.send(step.parent, null);
        continue;
      }
      logDeterminant += result.logDeterminant;
      step.halfSolved = b
        ? this.forward(
            step,
            matrix(1, this.unknowns, b),
            below.map(([, rest]) => rest),
          )
        : undefined;
      if (step.parent)
        this.send(step.parent, [result.schurComplement, step.halfSolved?.data.slice(step.analysis.interior)]);
    }
    return { logDeterminant, failure };
  }

  /** This rank's part of the traces and of the solution. With `keep`, the inverse on the kept slots stays for `kept`. */
  invert(keep: boolean): Traces & { solution: Float64Array } {
    const { shapes, layout } = this.assignment;
    const tables = shapes.map(({ slots }) => new Float64Array(layout.classes * slots.length));
    const solution = matrix(1, this.unknowns);
    let data = 0;
    let corner: Float64Array = new Float64Array(0);
    for (const step of this.steps.toReversed()) {
      const shape = shapes[step.shape];
      const factor = this.store.factorOf(step.index);
      if (step.halfSolved) this.backward(step, step.halfSolved, solution);
      step.halfSolved = undefined;
      const entries = step.analysis.entryTarget.length;
      const inverse = step.parent ? this.workspace.take("values", entries) : (corner = new Float64Array(entries));
      const boundary = step.parent && this.receive<Float64Array>(step.parent);
      const cliques = selectedInverse(factor, inverse, this.workspace, boundary);
      step.children.forEach((child, c) => this.send(child, cliques[c]));
      data += accumulate(shape, inverse, step, tables[step.shape]);
      if (keep) (step.kept ??= new Float64Array(shape.keptEntries)).set(inverse.subarray(0, shape.keptEntries));
    }
    const coefficients = new Float64Array(layout.classes * (layout.reach + 1) * layout.terms);
    shapes.forEach((shape, s) => addTraces(shape, layout, tables[s], coefficients));
    return { coefficients, data, corner, solution: solution.data };
  }

  /** L⁻ᵀz on this rank's unknowns, in place of z. */
  colour(z: Float64Array, vectors: number): Float64Array {
    const all = matrix(vectors, this.unknowns, z);
    for (const step of this.steps.toReversed()) this.backward(step, this.localBlock(step, all), all);
    return z;
  }

  /** This rank's part of bᵀQ⁻¹b, which takes the forward solve alone. */
  inverseGram(b: Float64Array, vectors: number): Float64Array {
    const gram = matrix(vectors, vectors);
    for (const step of this.steps) {
      const { interior } = step.analysis;
      const x = this.forward(
        step,
        matrix(vectors, this.unknowns, b),
        step.children.map((child) => this.receive(child)),
      );
      if (step.parent) this.send(step.parent, x.data.slice(vectors * interior));
      const whitened = columnRange(x, 0, interior);
      if (interior > 0) this.workspace.kernels.gemm(1, whitened, false, whitened, true, 1, gram);
    }
    return gram.data;
  }

  /** Hands over the kept inverse of each domain. */
  kept(): Float64Array[] {
    const kept = this.steps.map((step) => step.kept as Float64Array);
    for (const step of this.steps) step.kept = undefined;
    return kept;
  }

  private send({ rank, tag }: Link, message: unknown): void {
    this.communicator.send(rank, message, { tag, move: true });
  }

  private receive<T>({ rank, tag }: Link): T {
    return this.communicator.receive<T>(rank, tag);
  }

  /** A domain's columns of a block of vectors, in its order of elimination and with zeros on its boundary. */
  private localBlock({ analysis, offset }: Step, all: Matrix): Matrix {
    const { size, interior, position } = analysis;
    const x = matrix(all.rows, size);
    addToColumns(columnRange(all, offset, offset + interior), position.subarray(0, interior), x);
    return x;
  }

  private cliquePositions({ analysis, shape }: Step, child: number): Int32Array {
    return this.assignment.shapes[shape].pattern.cliques[child].map((v) => analysis.position[v]);
  }

  /** `rests` are what the children's forward solves left on their boundaries. */
  private forward(step: Step, b: Matrix, rests: readonly Float64Array[]): Matrix {
    const x = this.localBlock(step, b);
    rests.forEach((rest, c) => {
      const positions = this.cliquePositions(step, c);
      addToColumns(matrix(x.rows, positions.length, rest), positions, x);
    });
    solveForward(this.store.factorOf(step.index), x, this.workspace);
    return x;
  }

  private backward(step: Step, x: Matrix, solution: Matrix): void {
    const { size, interior, position } = step.analysis;
    const factor = this.store.factorOf(step.index);
    if (step.parent)
      copyMatrix(matrix(x.rows, size - interior, this.receive(step.parent)), columnRange(x, interior, size));
    solveBackward(factor, x, this.workspace);
    step.children.forEach((child, c) => {
      const positions = this.cliquePositions(step, c);
      const part = matrix(x.rows, positions.length);
      gatherColumns(x, positions, part);
      this.send(child, part.data);
    });
    gatherColumns(x, position.subarray(0, interior), columnRange(solution, step.offset, step.offset + interior));
  }
}
