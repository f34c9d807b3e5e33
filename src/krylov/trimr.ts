import { matrix, type Matrix } from "../dense/matrix.js";
import { addScaled, innerProducts, negated, rescale, type KrylovOptions, type KrylovOutcome } from "./operator.js";

/** A rectangular map J and its transpose, each of which returns a new block. */
export interface Coupling {
  apply(x: Matrix): Matrix;
  applyTransposed(x: Matrix): Matrix;
}

/** The projected matrix has three diagonals on either side, so its triangular factor has six above. */
const [BELOW, ABOVE] = [3, 6];

/** Givens' QR factorisation of a banded least-squares problem, a column at a time. */
class BandedQr {
  private readonly rotations: { row: number; other: number; cosine: number; sine: number }[] = [];
  private readonly right: number[];
  private columns = 0;

  constructor(second: number) {
    this.right = [0, second, 0, 0];
  }

  /** Takes the entries from `ABOVE` rows over the diagonal on. Returns those of R, and the rotated right side's entry. */
  add(entries: number[]): { entries: number[]; step: number } {
    const j = this.columns++;
    const turn = (list: number[], shift: number, { row, other, cosine, sine }: BandedQr["rotations"][number]) => {
      const [a, b] = [list[row + shift], list[other + shift] ?? 0];
      [list[row + shift], list[other + shift]] = [cosine * a + sine * b, cosine * b - sine * a];
    };
    for (const rotation of this.rotations) turn(entries, ABOVE - j, rotation);
    for (let k = 1; k <= BELOW; k++) {
      const length = Math.hypot(entries[ABOVE], entries[ABOVE + k]);
      const [cosine, sine] = length > 0 ? [entries[ABOVE] / length, entries[ABOVE + k] / length] : [1, 0];
      const rotation = { row: j, other: j + k, cosine, sine };
      turn(entries, ABOVE - j, rotation);
      turn(this.right, 0, rotation);
      this.rotations.push(rotation);
    }
    if (j >= ABOVE) this.rotations.splice(0, BELOW);
    return { entries, step: this.right[j] };
  }

  residual(): number {
    return Math.hypot(...this.right.slice(this.columns));
  }
}

/**
 * The y of [I J; Jᵀ −s²I][p; y] = [0; c], which is −(JᵀJ + s²I)⁻¹c, by TriMR (Montoison and Orban, "TriCG and TriMR: two
 * iterative methods for symmetric quasi-definite systems"). The two bases come from the process of Saunders, Simon and Yip.
 * As the upper right side is 0, every other vector of each is 0 too, and takes no product.
 */
export function triMr(j: Coupling, variance: number, c: Matrix, options: KrylovOptions): KrylovOutcome & { y: Matrix } {
  const { rows, columns } = c;
  const none = new Float64Array(rows);
  function normalise(w: Matrix): Float64Array {
    const lengths = innerProducts({}, w, w).map(Math.sqrt);
    rescale(
      w,
      lengths.map((length) => (length > 0 ? 1 / length : 0)),
    );
    return lengths;
  }
  let u = matrix(rows, columns, c.data.slice());
  let v: Matrix | undefined;
  const sizes = normalise(u);
  const problems = Array.from(sizes, (size) => new BandedQr(size));
  const [y, directions] = [matrix(rows, columns), new Array<Matrix>()];

  /** A column of the projected matrix, by offset from its diagonal, and the part in y of its basis vector. */
  function extend(band: Record<number, Float64Array>, diagonal: number, basis?: Matrix): void {
    const solved = problems.map((problem, r) =>
      problem.add(
        Array.from({ length: ABOVE + BELOW + 1 }, (_, k) => (k === ABOVE ? diagonal : (band[k - ABOVE]?.[r] ?? 0))),
      ),
    );
    const direction = matrix(rows, columns, basis?.data.slice());
    directions.forEach((earlier, k) =>
      addScaled(
        direction,
        Float64Array.from(solved, ({ entries }) => -entries[ABOVE - 1 - k]),
        earlier,
      ),
    );
    rescale(
      direction,
      Float64Array.from(solved, ({ entries }) => 1 / entries[ABOVE]),
    );
    addScaled(
      y,
      Float64Array.from(solved, ({ step }) => step),
      direction,
    );
    if (directions.unshift(direction) > ABOVE) directions.pop();
  }

  // β_k links v_k to u_(k−1), and γ_k links u_k to v_(k−1).
  let [beta, gamma]: Float64Array[] = [none, none];
  for (let iterations = 0; ; iterations++) {
    const isDone = problems.every((problem, r) => problem.residual() <= options.tolerance * sizes[r]);
    if (isDone || iterations >= options.mostIterations)
      return { y, iterations, stop: isDone ? "converged" : "iteration-limit" };
    const hasU = iterations % 2 === 0;
    const next = hasU ? j.apply(u) : j.applyTransposed(v as Matrix);
    const earlier = hasU ? v : u;
    if (earlier) addScaled(next, negated(hasU ? gamma : beta), earlier);
    const lengths = normalise(next);
    const [nextBeta, nextGamma] = hasU ? [lengths, none] : [none, lengths];
    extend({ [-1]: beta, 3: nextGamma }, 1);
    extend({ [-3]: gamma, 1: nextBeta }, -variance, hasU ? u : undefined);
    [beta, gamma] = [nextBeta, nextGamma];
    if (hasU) v = next;
    else u = next;
  }
}
