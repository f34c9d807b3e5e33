import { sequence } from "../../partitions/graph.js";
import type { Communicator } from "../../runtime/communicator.js";
import { columnRange, copyMatrix, matrix, type Matrix } from "../dense/matrix.js";
import { analyse, type Analysis } from "../sparse/analysis.js";
import { allocateFactor, factorise, type Factor } from "../sparse/factor.js";
import { selectedInverse } from "../sparse/selected-inverse.js";
import { addToColumns, gatherColumns, solveBackward, solveForward } from "../sparse/solve.js";
import type { Workspace } from "../sparse/workspace.js";
import { accumulate, addTraces, assemble, tabulate, type DomainValues, type TermLayout } from "./shape-values.js";
import type { Shape } from "./shape.js";
import type { StencilValues, Traces } from "./stencil.js";

/** The edge of the tree above a domain: the rank at its other end, and the tag of the messages along it. */
export interface Link {
  readonly rank: number;
  readonly tag: number;
}

export interface AssignedDomain extends DomainValues {
  readonly shape: number;
  /** Absent at the root, which eliminates the border. */
  readonly parent?: Link;
  readonly children: readonly Link[];
}

/** One rank's domains, in an order in which no rank waits for ever. */
export interface Assignment {
  readonly layout: TermLayout;
  readonly shapes: readonly Shape[];
  readonly domains: readonly AssignedDomain[];
}

export interface Workload {
  readonly nonzeros: number;
  readonly operations: number;
  /** For the factor, the kept inverse and the work space. */
  readonly bytes: number;
}

interface Step extends AssignedDomain {
  readonly analysis: Analysis;
  /** Where its interior starts among this rank's unknowns. */
  readonly offset: number;
  factor?: Factor;
  kept?: Float64Array;
}

/**
 * One rank's share of exact substructuring. Every rank calls the same method at the same time. Factorisation and
 * forward solves go up the tree of domains; backward solves and inversion come down it.
 */
export class Share {
  private readonly steps: Step[];
  private readonly unknowns: number;

  constructor(
    private readonly communicator: Communicator,
    private readonly workspace: Workspace,
    private readonly assignment: Assignment,
  ) {
    const analyses = assignment.shapes.map(({ pattern, dissect }) =>
      analyse(pattern, dissect ? {} : { order: sequence(pattern.interior) }),
    );
    let unknowns = 0;
    this.steps = assignment.domains.map((domain) => {
      const step = { ...domain, analysis: analyses[domain.shape], offset: unknowns };
      unknowns += step.analysis.interior;
      return step;
    });
    this.unknowns = unknowns;
  }

  workload(): Workload {
    let [nonzeros, operations, stored, transient] = [0, 0, 0, 0];
    for (const { analysis, shape, data } of this.steps) {
      nonzeros += analysis.nonzeros;
      operations += analysis.operations;
      stored += analysis.chunkLengths.reduce((sum, length) => sum + length);
      stored += data.length + this.assignment.shapes[shape].keptEntries;
      const boundary = analysis.size - analysis.interior;
      transient = Math.max(transient, analysis.stackLength + 2 * analysis.largestPanel + 3 * boundary ** 2);
    }
    return { nonzeros, operations, bytes: 8 * (stored + transient) };
  }

  /** This rank's part of log|Q|. `failure` is the place among its unknowns of a pivot that was not positive. */
  factor({ coefficients, dataWeight, corner }: StencilValues): { logDeterminant: number; failure?: number } {
    const { shapes, layout } = this.assignment;
    const tables = shapes.map((shape) => tabulate(shape, layout, coefficients));
    let logDeterminant = 0;
    let failure: number | undefined;
    for (const step of this.steps) {
      // A failure travels up the tree as null in place of a Schur complement.
      const cliques = step.children.map((child) => this.receive<Float64Array | null>(child));
      let schur: Float64Array | null = null;
      if (cliques.every((clique) => clique !== null)) {
        const values = step.parent ? this.workspace.take("values", step.analysis.entryTarget.length) : corner;
        assemble(shapes[step.shape], tables[step.shape], step, dataWeight, values);
        const result = factorise((step.factor ??= allocateFactor(step.analysis)), values, this.workspace, cliques);
        if (result.status === "factored") {
          logDeterminant += result.logDeterminant;
          schur = result.schurComplement;
        } else {
          failure ??= step.offset + result.unknown;
        }
      }
      if (step.parent) this.send(step.parent, schur);
    }
    return { logDeterminant, failure };
  }

  /** Q⁻¹b on this rank's unknowns, in place of b. */
  solve(b: Float64Array, vectors: number): Float64Array {
    return this.backward(this.forward(b, vectors), matrix(vectors, this.unknowns, b));
  }

  /** L⁻ᵀz on this rank's unknowns, in place of z. */
  colour(z: Float64Array, vectors: number): Float64Array {
    const all = matrix(vectors, this.unknowns, z);
    return this.backward(
      this.steps.map((step) => this.localBlock(step, all)),
      all,
    );
  }

  /** This rank's part of bᵀQ⁻¹b, which takes the forward solve alone. */
  inverseGram(b: Float64Array, vectors: number): Float64Array {
    const gram = matrix(vectors, vectors);
    this.forward(b, vectors).forEach((x, s) => {
      const whitened = columnRange(x, 0, this.steps[s].analysis.interior);
      if (whitened.columns > 0) this.workspace.kernels.gemm(1, whitened, false, whitened, true, 1, gram);
    });
    return gram.data;
  }

  /** This rank's part of the traces. With `keep`, the inverse on the kept slots stays for `kept`. */
  invert(keep: boolean): Traces {
    const { shapes, layout } = this.assignment;
    const tables = shapes.map(({ slots }) => new Float64Array(layout.classes * slots.length));
    let data = 0;
    let corner: Float64Array = new Float64Array(0);
    for (const step of this.steps.toReversed()) {
      const shape = shapes[step.shape];
      const entries = step.analysis.entryTarget.length;
      const inverse = step.parent ? this.workspace.take("values", entries) : (corner = new Float64Array(entries));
      const boundary = step.parent && this.receive<Float64Array>(step.parent);
      const cliques = selectedInverse(step.factor as Factor, inverse, this.workspace, boundary);
      step.children.forEach((child, c) => this.send(child, cliques[c]));
      data += accumulate(shape, inverse, step, tables[step.shape]);
      if (keep) (step.kept ??= new Float64Array(shape.keptEntries)).set(inverse.subarray(0, shape.keptEntries));
    }
    const coefficients = new Float64Array(layout.classes * (layout.reach + 1) * layout.terms);
    shapes.forEach((shape, s) => addTraces(shape, layout, tables[s], coefficients));
    return { coefficients, data, corner };
  }

  kept(): Float64Array[] {
    return this.steps.map((step) => step.kept as Float64Array);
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

  private forward(b: Float64Array, vectors: number): Matrix[] {
    return this.steps.map((step) => {
      const x = this.localBlock(step, matrix(vectors, this.unknowns, b));
      step.children.forEach((child, c) => {
        const positions = this.cliquePositions(step, c);
        addToColumns(matrix(vectors, positions.length, this.receive<Float64Array>(child)), positions, x);
      });
      solveForward(step.factor as Factor, x, this.workspace);
      if (step.parent) this.send(step.parent, x.data.slice(vectors * step.analysis.interior));
      return x;
    });
  }

  private backward(blocks: readonly Matrix[], solution: Matrix): Float64Array {
    for (let s = this.steps.length - 1; s >= 0; s--) {
      const [step, x] = [this.steps[s], blocks[s]];
      const { size, interior, position } = step.analysis;
      if (step.parent) {
        copyMatrix(matrix(x.rows, size - interior, this.receive(step.parent)), columnRange(x, interior, size));
      }
      solveBackward(step.factor as Factor, x, this.workspace);
      step.children.forEach((child, c) => {
        const positions = this.cliquePositions(step, c);
        const part = matrix(x.rows, positions.length);
        gatherColumns(x, positions, part);
        this.send(child, part.data);
      });
      gatherColumns(x, position.subarray(0, interior), columnRange(solution, step.offset, step.offset + interior));
    }
    return solution.data;
  }
}
