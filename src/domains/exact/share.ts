import { sequence } from "../../../partitions/graph.js";

import { columnRange, copyMatrix, matrix, type Matrix } from "../../dense/matrix.js";
import { analyse, type Analysis } from "../../sparse/analysis.js";
import { analyseCheapest } from "../../sparse/ordering.js";
import { selectedInverse } from "../../sparse/selected-inverse.js";
import { addToColumns, gatherColumns, moveColumns, solveBackward, solveForward } from "../../sparse/solve.js";
import type { Workspace } from "../../sparse/workspace.js";
import type { AssignedDomain, Assignment, Link } from "./assignment.js";
import { FactorStore } from "./factor-store.js";
import { accumulate, addTableTraces, addTraces, keep, type DomainValues, type Records } from "./shape-values.js";
import type { Spread } from "../spread.js";
import type { StencilValues } from "../stencil.js";
import { unionOf, Window, type Slices } from "../window.js";

export interface Workload {
  readonly nonzeros: number;
  /** Of one factorisation. */
  readonly operations: number;
  /** For the analyses, the factors and the work space; and the same with the fewest factors kept. */
  readonly bytes: number;
  readonly leastBytes: number;
}

interface Step extends AssignedDomain {
  readonly index: number;
  readonly analysis: Analysis;
  /** The forward solve that `factor` began and `invert` completes. */
  halfSolved?: Matrix;
}

/** This rank's part of what derivatives of log|Q| need from Σ = Q⁻¹, and of the solution. */
export interface Inversion {
  /** tr(Σ ∂Q/∂c) for each c among the coefficients or in the table, and tr(Σ ∂Q/∂dataWeight). */
  readonly coefficients: Float64Array;
  readonly table: Float64Array;
  readonly data: number;
  /** Σ on the corner's entries. */
  readonly corner: Float64Array;
  readonly solution: Float64Array;
}

/** A block of vectors as this rank's domains see it. */
interface Vectors {
  readonly rows: number;
  readonly at: Slices;
  readonly border: Matrix;
}

/**
 * One rank's share of exact substructuring. Every rank calls the same method at the same time. Factorisation and
 * forward solves go up the tree of domains; backward solves and inversion come down it. Each method visits a domain
 * once, since a visit may mean factoring it again.
 */
export class Share {
  private readonly steps: Step[];
  private readonly store: FactorStore;
  /** On the nodes and on the slots of its domains, with their places for each shape. */
  private readonly vectors: Window;
  private readonly records: Window;
  private readonly places: { nodes: Int32Array; slots: Int32Array }[];
  private data: Slices = () => new Float64Array(0);

  constructor(
    private readonly spread: Spread,
    private readonly workspace: Workspace,
    private readonly assignment: Assignment,
  ) {
    const { shapes, domains, layout } = assignment;
    const analyses = shapes.map(({ pattern, order }) =>
      order === "cheapest"
        ? analyseCheapest(pattern)
        : analyse(pattern, order === "listed" ? { order: sequence(pattern.interior) } : {}),
    );
    this.steps = domains.map((domain, index) => ({ ...domain, index, analysis: analyses[domain.shape] }));
    this.store = new FactorStore(
      workspace,
      assignment,
      this.steps.map(({ analysis }) => analysis),
      (d) => this.valuesOf(this.steps[d]),
    );

    const withRecords = shapes.map(({ entryKnot, keptEntries }) =>
      unionOf([entryKnot.subarray(0, keptEntries)], layout.knots),
    );
    const interiorKnots = domains.map(({ knots, shape }) => knots.subarray(0, shapes[shape].interiorKnots));
    const recordKnots = domains.map(({ knots, shape }) => withRecords[shape].map((k) => knots[k]));
    const [nodes, slots] = [shapes.map((shape) => shape.nodes), shapes.map((shape) => shape.slots)];
    this.vectors = new Window(spread, unionOf(interiorKnots, layout.knots), unionOf(nodes, layout.nodes), layout.nodes);
    this.records = new Window(
      spread,
      unionOf(recordKnots, layout.knots),
      unionOf(slots, layout.keptSlots),
      layout.keptSlots,
    );
    this.places = shapes.map((_, s) => ({
      nodes: this.vectors.placesOf(nodes[s]),
      slots: this.records.placesOf(slots[s]),
    }));
  }

  setData(records: Float64Array): void {
    this.data = this.records.read(records, this.assignment.layout.dataSlots);
  }

  workload(): Workload {
    const { shapes, layout } = this.assignment;
    let [nonzeros, operations, stored, transient] = [0, 0, 0, 0];
    for (const { analysis } of this.steps) {
      nonzeros += analysis.nonzeros;
      operations += analysis.operations;

      const boundary = analysis.size - analysis.interior;
      const work = analysis.stackLength + 2 * analysis.largestPanel + analysis.entryTarget.length;
      transient = Math.max(transient, work + 3 * boundary ** 2);
    }
    // An entry of a shape has six indices of four bytes, here and in its analysis.
    for (const { entrySlot, basis, slots } of shapes)
      stored += 3 * entrySlot.length + basis.length + 2 * layout.classes * slots.length;
    stored += this.records.copies(layout.dataSlots) + this.records.copies(layout.keptSlots);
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
   * This rank's part of log|Q|. `failure` is an unknown whose pivot was not positive.
   * With a right-hand side `b`, `invert` will also return Q⁻¹b.
   */
  factor(values: StencilValues, b?: Float64Array): { logDeterminant: number; failure?: number } {
    const right = b && this.read(matrix(1, this.spread.size, b));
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
        if (result) failure ??= this.globalIndex(step, result.unknown);
        if (step.parent) this.send(step.parent, null);
        continue;
      }
      logDeterminant += result.logDeterminant;
      step.halfSolved =
        right &&
        this.forward(
          step,
          right,
          below.map(([, rest]) => rest),
        );
      if (step.parent)
        this.send(step.parent, [result.schurComplement, step.halfSolved?.data.slice(step.analysis.interior)]);
    }
    return { logDeterminant, failure };
  }

  /** With `kept`, which holds zeros, the inverse on the kept slots of this rank's knots goes there. */
  invert(withTraces: boolean, kept?: Float64Array): Inversion {
    const { shapes, layout, tableSlots } = this.assignment;
    const tables = shapes.map(({ slots }) => new Float64Array(withTraces ? layout.classes * slots.length : 0));
    const solution = matrix(1, this.spread.size);
    const [solved, keeping] = [this.collect(solution), kept && this.records.collect(kept, layout.keptSlots)];
    let data = 0;
    let corner: Float64Array = new Float64Array(0);
    for (const step of this.steps.toReversed()) {
      const shape = shapes[step.shape];
      const factor = this.store.factorOf(step.index);
      if (step.halfSolved) this.backward(step, step.halfSolved, solved);
      step.halfSolved = undefined;
      const entries = step.analysis.entryTarget.length;
      const inverse = step.parent ? this.workspace.take("values", entries) : (corner = new Float64Array(entries));
      const boundary = step.parent && this.receive<Float64Array>(step.parent);
      const cliques = selectedInverse(factor, inverse, this.workspace, boundary);
      step.children.forEach((child, c) => this.send(child, cliques[c]));
      if (withTraces) data += accumulate(shape, inverse, this.valuesOf(step), tables[step.shape]);
      if (keeping) keep(shape, inverse, this.recordsOf(step, keeping.at));
    }
    solved.deliver();
    keeping?.deliver();
    const coefficients = new Float64Array(layout.classes * layout.blocks * layout.terms);
    const table = new Float64Array(withTraces ? layout.classes * tableSlots : 0);
    if (withTraces) shapes.forEach((shape, s) => addTraces(shape, layout, tables[s], coefficients));
    shapes.forEach((shape, s) => addTableTraces(shape, tables[s], table, tableSlots));
    return { coefficients, table, data, corner, solution: solution.data };
  }

  /** L⁻ᵀz */
  colour(z: Matrix): Matrix {
    const x = matrix(z.rows, z.columns);
    const [noise, draws] = [this.read(z), this.collect(x)];
    for (const step of this.steps.toReversed()) this.backward(step, this.localBlock(step, noise), draws);
    draws.deliver();
    return x;
  }

  /** Q⁻¹b */
  solve(b: Matrix): Matrix {
    const halves: Matrix[] = [];
    this.eachForward(b, (x) => halves.push(x));
    const x = matrix(b.rows, b.columns);
    const solved = this.collect(x);
    for (const step of this.steps.toReversed()) this.backward(step, halves.pop() as Matrix, solved);
    solved.deliver();
    return x;
  }

  /** This rank's part of bᵀQ⁻¹b, which takes the forward solve alone. */
  inverseGram(b: Matrix): Float64Array {
    const gram = matrix(b.rows, b.rows);
    this.eachForward(b, (x, interior) => {
      const whitened = columnRange(x, 0, interior);
      if (interior > 0) this.workspace.kernels.gemm(1, whitened, false, whitened, true, 1, gram);
    });
    return gram.data;
  }

  private eachForward(b: Matrix, visit: (x: Matrix, interior: number) => void): void {
    const right = this.read(b);
    for (const step of this.steps) {
      const { interior } = step.analysis;
      const x = this.forward(
        step,
        right,
        step.children.map((child) => this.receive(child)),
      );
      if (step.parent) this.send(step.parent, x.data.slice(b.rows * interior));
      visit(x, interior);
    }
  }

  private read(b: Matrix): Vectors {
    const { nodes, fieldSize, size } = this.spread;
    return { rows: b.rows, at: this.vectors.read(b.data, nodes, b.rows), border: columnRange(b, fieldSize, size) };
  }

  private collect(x: Matrix): Vectors & { deliver: () => void } {
    const { nodes, fieldSize, size } = this.spread;
    return { rows: x.rows, ...this.vectors.collect(x.data, nodes, x.rows), border: columnRange(x, fieldSize, size) };
  }

  private recordsOf({ knots, shape }: Step, at: Slices): Records {
    return { byKnot: Array.from(knots, at), places: this.places[shape].slots };
  }

  private valuesOf(step: Step): DomainValues {
    return { knotClass: step.knotClass, data: this.recordsOf(step, this.data) };
  }

  private globalIndex({ knots, shape, parent }: Step, unknown: number): number {
    const [{ nodes }, whole] = [this.assignment.shapes[shape], this.spread];
    if (!parent) return whole.knots * whole.nodes + unknown;
    return knots[Math.floor(unknown / nodes.length)] * whole.nodes + nodes[unknown % nodes.length];
  }

  /** Visits a domain's interior knot by knot: a block, the columns of it that count, and their positions. */
  private eachSlice(
    step: Step,
    { rows, at, border }: Vectors,
    visit: (block: Matrix, columns: Int32Array, positions: Int32Array) => void,
  ): void {
    const { position } = step.analysis;
    if (!step.parent) return visit(border, sequence(position.length), position);
    const { nodes } = this.places[step.shape];
    for (let k = 0; k < this.assignment.shapes[step.shape].interiorKnots; k++) {
      const slice = at(step.knots[k]);
      visit(
        matrix(rows, slice.length / rows, slice),
        nodes,
        position.subarray(k * nodes.length, (k + 1) * nodes.length),
      );
    }
  }

  private send({ rank, tag }: Link, message: unknown): void {
    this.spread.communicator.send(rank, message, { tag, move: true });
  }

  private receive<T>({ rank, tag }: Link): T {
    return this.spread.communicator.receive<T>(rank, tag);
  }

  /** A domain's columns of a block of vectors, in its order of elimination and with zeros on its boundary. */
  private localBlock(step: Step, all: Vectors): Matrix {
    const x = matrix(all.rows, step.analysis.size);
    this.eachSlice(step, all, (block, columns, positions) => moveColumns(block, columns, x, positions));
    return x;
  }

  private cliquePositions({ analysis, shape }: Step, child: number): Int32Array {
    return this.assignment.shapes[shape].pattern.cliques[child].map((v) => analysis.position[v]);
  }

  /** `rests` are what the children's forward solves left on their boundaries. */
  private forward(step: Step, b: Vectors, rests: readonly Float64Array[]): Matrix {
    const x = this.localBlock(step, b);
    rests.forEach((rest, c) => {
      const positions = this.cliquePositions(step, c);
      addToColumns(matrix(x.rows, positions.length, rest), positions, x);
    });
    solveForward(this.store.factorOf(step.index), x, this.workspace);
    return x;
  }

  private backward(step: Step, x: Matrix, solution: Vectors): void {
    const { size, interior } = step.analysis;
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
    this.eachSlice(step, solution, (block, columns, positions) => moveColumns(x, positions, block, columns));
  }
}
