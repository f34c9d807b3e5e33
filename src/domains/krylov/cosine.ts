import type { Span } from "../../../partitions/time-slabs.js";
import { cosineAt, cosineTransform, type CosineTransform } from "../../dense/cosine-transform.js";
import { block, rowRange, type Matrix } from "../../dense/matrix.js";
import { BlockPool } from "../../krylov/block-pool.js";
import type { Analysis } from "../../sparse/analysis.js";
import { allocateFactor, factorise, factorLength, type Factor } from "../../sparse/factor.js";
import { gatherColumns, scatterColumns, solveBackward, solveForward } from "../../sparse/solve.js";
import { lengthOf, type Spread } from "../spread.js";
import { tabulate, type StencilValues } from "../stencil.js";
import { FrequencyMatrices } from "./frequency-matrices.js";
import type { KrylovSystem, Noise, Preconditioner } from "./preconditioner.js";

/** Frequencies that share the matrix of the one in their middle. `own` are this rank's among them. */
interface Band {
  readonly middle: number;
  readonly own: Span;
  readonly analysis: Analysis;
  factor?: Factor;
}

/** A sparse solve takes about this many vectors at once. */
const SOLVE_ROWS = 192;

/** Bands grow in a fixed ratio, so there are few however long the series, and they never depend on the values. */
function bandsOf(count: number, ratio: number): Span[] {
  const bands = [{ from: 0, to: 1 }];
  for (let from = 1; from < count; from = bands[bands.length - 1].to)
    bands.push({ from, to: Math.min(count, Math.max(from + 1, Math.round(from * ratio))) });
  return bands;
}

/**
 * A cosine transform in time, with the data replaced by their mean over time, leaves one spatial matrix for each
 * frequency. A rank transforms the whole series of some nodes, and solves at as many frequencies as it has knots, so
 * each solve takes four all-to-all exchanges.
 */
export class CosinePreconditioner implements Preconditioner {
  readonly nonzeros: number;
  readonly stored: number;
  private readonly matrices: FrequencyMatrices;
  private readonly bands: Band[];
  private readonly transform: CosineTransform;
  private readonly series = new BlockPool();
  private readonly work = new BlockPool();
  private meanRecord: Float64Array = new Float64Array(0);

  /** As a coarse level it works on a `spread` of fewer knots, whose profiles `refine` takes to the stencil's. */
  constructor(
    private readonly system: KrylovSystem,
    private readonly spread: Spread = system.spread,
    private readonly refine = (profile: Float64Array) => profile,
  ) {
    const { own, knots, nodes } = spread;
    this.matrices = new FrequencyMatrices(system);
    this.transform = cosineTransform(knots, system.workspace.kernels);
    this.bands = bandsOf(knots, (nodes <= 2000 ? 1.15 : 1.3) ** (1 / Math.max(1, system.stencil.reach)))
      .filter(({ from, to }) => Math.max(from, own.from) < Math.min(to, own.to))
      .map(({ from, to }) => ({
        middle: (from + to - 1) >> 1,
        own: { from: Math.max(from, own.from), to: Math.min(to, own.to) },
        analysis: from === 0 ? this.matrices.withBorder() : this.matrices.plain,
      }));
    this.nonzeros = this.bands.reduce((sum, band) => sum + band.analysis.nonzeros * lengthOf(band.own), 0);
    this.stored = this.bands.reduce((sum, { analysis }) => sum + factorLength(analysis), SOLVE_ROWS * nodes);
  }

  setData(records: Float64Array): void {
    const { dataSlots, knots } = this.system.stencil;
    const sum = new Float64Array(dataSlots);
    for (let p = 0; p < records.length; p += dataSlots) for (let s = 0; s < dataSlots; s++) sum[s] += records[p + s];
    this.meanRecord = this.spread.communicator.reduce(sum).map((value) => value / knots);
  }

  factor(values: StencilValues): number | undefined {
    const { stencil, workspace } = this.system;
    const { knots } = this.spread;
    const table = tabulate(stencil, stencil, values.coefficients);
    let logDeterminant = 0;
    for (const band of this.bands) {
      const profile = this.refine(Float64Array.from({ length: knots }, (_, t) => cosineAt(knots, band.middle, t)));
      const entries = this.matrices.values(profile, band.middle === 0, table, this.meanRecord, values);
      const outcome = factorise((band.factor ??= allocateFactor(band.analysis)), entries, workspace);
      if (outcome.status !== "factored") return undefined;
      logDeterminant += lengthOf(band.own) * outcome.logDeterminant;
    }
    return logDeterminant;
  }

  solve(r: Matrix, into: Matrix): void {
    const { fieldSize, size } = this.spread;
    this.changeBasis(r, into, false);
    into.data.set(r.data.subarray(r.rows * fieldSize, r.rows * size), r.rows * fieldSize);
    this.eachRun(into, (factor, x, frequencies) => {
      frequencies.forEach(({ blocks, rows }) =>
        blocks.forEach(([block, places]) => scatterColumns(block, places, rows)),
      );
      solveForward(factor, x, this.system.workspace);
    });
  }

  draw(noise: Noise, into: Matrix): void {
    this.eachRun(into, (_, __, frequencies) => frequencies.forEach(({ frequency, rows }) => noise(frequency, rows)));
  }

  /** Completes, a few frequencies at a time, the solves that `begin` starts, and returns from frequencies to knots. */
  private eachRun(
    spectrum: Matrix,
    begin: (
      factor: Factor,
      x: Matrix,
      frequencies: { frequency: number; rows: Matrix; blocks: [Matrix, Int32Array][] }[],
    ) => void,
  ): void {
    const { nodes, own, fieldSize, size } = this.spread;
    const { rows } = spectrum;
    const step = Math.max(1, Math.floor(SOLVE_ROWS / rows));
    for (const band of this.bands) {
      const { position } = band.analysis;
      for (let first = band.own.from; first < band.own.to; first += step) {
        const length = Math.min(step, band.own.to - first);
        const x = this.work.take({ rows: rows * length, columns: position.length });
        const frequencies = Array.from({ length }, (_, k) => {
          const field = block(spectrum, 0, (first + k - own.from) * nodes, rows, nodes);
          const blocks: [Matrix, Int32Array][] = [[field, position.subarray(0, nodes)]];
          if (position.length > nodes)
            blocks.push([block(spectrum, 0, fieldSize, rows, position.length - nodes), position.subarray(nodes)]);
          return { frequency: first + k, rows: rowRange(x, k * rows, (k + 1) * rows), blocks };
        });
        begin(band.factor as Factor, x, frequencies);
        solveBackward(band.factor as Factor, x, this.system.workspace);
        frequencies.forEach(({ blocks, rows }) =>
          blocks.forEach(([block, places]) => gatherColumns(rows, places, block)),
        );
        this.work.give(x);
      }
    }
    spectrum.data.fill(0, rows * Math.min(size, fieldSize + this.system.sparse));
    this.changeBasis(spectrum, spectrum, true);
  }

  private changeBasis(from: Matrix, to: Matrix, inverse: boolean): void {
    const { spread } = this;
    const shape = { rows: from.rows * lengthOf(spread.ownNodes), columns: spread.knots };
    const [before, after] = [this.series.take(shape), this.series.take(shape)];
    spread.byNode(from.data, from.rows, before.data);
    this.transform(before, after, inverse);
    spread.byKnot(after.data, from.rows, to.data);
    this.series.give(before, after);
  }
}
