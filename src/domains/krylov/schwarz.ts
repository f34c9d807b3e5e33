import { sequence } from "../../../partitions/graph.js";
import { block, columnRange, matrix, type Matrix } from "../../dense/matrix.js";
import { blockJacobi } from "../../krylov/block-jacobi.js";
import { incompleteCholesky } from "../../krylov/incomplete-cholesky.js";
import type { SplitPreconditioner } from "../../krylov/operator.js";
import { allocateFactor, factorise, factorLength, type Factor } from "../../sparse/factor.js";
import { addToColumns, gatherColumns } from "../../sparse/solve.js";
import { diagonalOf, lowerTriangle } from "../../sparse/sparse-matrix.js";
import { cutOf, type TimeAndSpace } from "./patch-cut.js";
import { Patches, type Patch } from "./patches.js";
import { lengthOf } from "../spread.js";
import { tabulate, type StencilValues } from "../stencil.js";
import type { Slices } from "../window.js";
import { CoarseLevel } from "./coarse-level.js";
import type { KrylovSystem, Noise, Preconditioner, PreconditionerName } from "./preconditioner.js";

const OVERLAP = { time: 2, space: 1 };
const COARSE_SPACING = 6;

/**
 * The sum of the inverses of patches. `schwarz` overlaps them and adds a coarse level. The other two are block Jacobi,
 * with exact or incomplete factors, and with the diagonal for the border.
 */
export class SchwarzPreconditioner implements Preconditioner {
  readonly nonzeros: number;
  readonly stored: number;
  private readonly patches: Patches;
  private readonly coarse?: CoarseLevel;
  private readonly factors: Factor[] = [];
  private splits: SplitPreconditioner[] = [];
  private borderDiagonal = new Float64Array(0);

  constructor(
    private readonly system: KrylovSystem,
    private readonly kind: Exclude<PreconditionerName, "cosine">,
    parts?: number | TimeAndSpace,
  ) {
    const overlap = kind === "schwarz" ? OVERLAP : { time: 0, space: 0 };
    this.patches = new Patches(system, cutOf(system.stencil, overlap, parts), overlap);
    if (kind === "schwarz") this.coarse = new CoarseLevel(system, COARSE_SPACING);
    let [nonzeros, stored] = [this.coarse?.nonzeros ?? 0, this.coarse?.stored ?? 0];
    for (const patch of this.patches.own) {
      const entries = lengthOf(patch.inner) * patch.footprint.innerSlots;
      const analysis = kind === "incomplete" ? undefined : this.patches.analysisOf(patch);
      // Plain loops pass over an entry several times as slowly as the kernels do.
      nonzeros += analysis?.nonzeros ?? 6 * entries;
      stored += 2 * entries + (analysis ? factorLength(analysis) : 0);
    }
    [this.nonzeros, this.stored] = [nonzeros, stored];
  }

  setData(records: Float64Array): void {
    this.patches.setData(records);
    this.coarse?.setData(records);
  }

  factor(values: StencilValues): number | undefined {
    const { stencil, spread, sparse } = this.system;
    const table = tabulate(stencil, stencil, values.coefficients);
    const splits = this.patches.own.map((patch, k) =>
      this.split(patch, k, this.patches.innerValues(patch, table, values.dataWeight)),
    );
    this.splits = splits.filter((split) => split !== undefined);
    if (this.splits.length < splits.length) return undefined;
    if (this.coarse) return this.coarse.factor(values);
    this.borderDiagonal = new Float64Array(spread.communicator.rank === 0 ? sparse : 0);
    stencil.corner.row.forEach((b, e) => {
      if (b === stencil.corner.column[e] && b < this.borderDiagonal.length) this.borderDiagonal[b] = values.corner[e];
    });
    const border = this.borderDiagonal.reduce((sum, value) => sum + Math.log(value), 0);
    return this.splits.reduce((sum, split) => sum + split.logDeterminant, border);
  }

  solve(r: Matrix, into: Matrix): void {
    if (this.coarse) this.coarse.solve(r, into);
    else this.scaleBorder(columnRange(r, this.system.spread.fieldSize, r.columns), -1, into);
    const at = this.patches.vectors.read(r.data, this.system.spread.nodes, r.rows);
    this.addPatches(into, (patch, x, split) => {
      this.eachKnot(patch, at, x, gatherColumns);
      return split.forward(x);
    });
  }

  draw(noise: Noise, into: Matrix): void {
    const rest: Noise = (piece, z) => noise(this.patches.count + piece, z);
    if (this.coarse) {
      this.coarse.draw(rest, into);
    } else {
      const z = matrix(into.rows, this.borderDiagonal.length);
      rest(0, z);
      this.scaleBorder(z, -0.5, into);
    }
    this.addPatches(into, ({ index }, z) => (noise(index, z), z));
  }

  private split(patch: Patch, k: number, value: Float64Array): SplitPreconditioner | undefined {
    if (this.kind === "incomplete") {
      const lower = lowerTriangle({ ...patch.footprint.pattern(lengthOf(patch.inner)), value }, "triangle");
      return diagonalOf(lower).every((entry) => entry > 0) ? incompleteCholesky(lower) : undefined;
    }
    const factor = (this.factors[k] ??= allocateFactor(this.patches.analysisOf(patch)));
    const outcome = factorise(factor, value, this.system.workspace);
    return outcome.status === "factored"
      ? blockJacobi([factor], outcome.logDeterminant, this.system.workspace)
      : undefined;
  }

  /** into ← 0 on the field, and the border's diagonal to this power times x on the border. */
  private scaleBorder({ rows, data, offset }: Matrix, power: number, into: Matrix): void {
    const first = rows * this.system.spread.fieldSize;
    into.data.fill(0);
    this.borderDiagonal.forEach((value, b) => {
      for (let p = b * rows; p < (b + 1) * rows; p++) into.data[first + p] = value ** power * data[offset + p];
    });
  }

  /** Adds L⁻ᵀ times what `whitened` gives, for each patch. */
  private addPatches(into: Matrix, whitened: (patch: Patch, work: Matrix, split: SplitPreconditioner) => Matrix): void {
    const { at, deliver } = this.patches.vectors.collect(into.data, this.system.spread.nodes, into.rows);
    this.patches.own.forEach((patch, k) => {
      const work = matrix(into.rows, lengthOf(patch.inner) * patch.footprint.inner);
      const x = this.splits[k].backward(whitened(patch, work, this.splits[k]));
      this.eachKnot(patch, at, x, (slice, places, part) => addToColumns(part, places, slice));
    });
    deliver();
  }

  private eachKnot(
    { inner, footprint, nodePlaces }: Patch,
    at: Slices,
    x: Matrix,
    visit: (slice: Matrix, places: Int32Array, part: Matrix) => void,
  ): void {
    const places = nodePlaces.subarray(0, footprint.inner);
    for (const k of sequence(lengthOf(inner))) {
      const slice = at(inner.from + k);
      visit(
        matrix(x.rows, slice.length / x.rows, slice),
        places,
        block(x, 0, k * places.length, x.rows, places.length),
      );
    }
  }
}
