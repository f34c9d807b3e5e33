import { addRun } from "../sparse/solve.js";
import { entryColumns, findEntry, type SparseMatrix } from "../sparse/sparse-matrix.js";

export type Pattern = Omit<SparseMatrix, "value">;

/** A number or a matrix's values, with their derivative by one parameter unless that is 0. */
export interface Dual<T> {
  readonly value: T;
  readonly slope?: T;
}

export type Values = Dual<Float64Array>;

/**
 * Sums and products of matrices, with their derivatives, on one symmetric pattern that holds all the results. So nothing
 * is sorted or searched after the set-up.
 */
export class WidePattern {
  readonly column: Int32Array;
  private readonly mirror: Int32Array;
  private readonly diagonalAt: Int32Array;
  private readonly narrowAt: Int32Array;
  private listed?: Int32Array;

  /** The right factor of a product lies on the `narrow` pattern. */
  constructor(
    readonly pattern: Pattern,
    private readonly narrow: Pattern,
  ) {
    this.column = entryColumns(pattern);
    const next = pattern.columnStart.slice();
    this.mirror = pattern.row.map((i) => next[i]++);
    this.diagonalAt = Int32Array.from({ length: pattern.size }, (_, i) => findEntry(pattern, i, i));
    this.narrowAt = entryColumns(narrow).map((j, p) => findEntry(pattern, narrow.row[p], j));
  }

  /** From the narrow pattern. */
  widened(x: Values): Values {
    const { narrowAt } = this;
    return this.linear(x, (own, into) => {
      for (let p = 0; p < own.length; p++) into[narrowAt[p]] = own[p];
    });
  }

  diagonal(entries: Values): Values {
    return this.linear(entries, (own, into) => this.diagonalAt.forEach((p, i) => (into[p] = own[i])));
  }

  transposed(x: Values): Values {
    const { mirror } = this;
    return this.linear(x, (own, into) => {
      for (let p = 0; p < into.length; p++) into[p] = own[mirror[p]];
    });
  }

  /** The product's value may be `known` already. */
  times(x: Values, y: Values, known?: Float64Array): Values {
    return this.bilinear(x, y, (left, right, into) => this.addProduct(left, right, into), known);
  }

  /** Entry (i, j) times scale[i]·scale[j]. */
  scaled(x: Values, scale: Values): Values {
    const along = (ends: Int32Array) => (own: Float64Array, factor: Float64Array, into: Float64Array) => {
      for (let p = 0; p < into.length; p++) into[p] += own[p] * factor[ends[p]];
    };
    return this.bilinear(this.bilinear(x, scale, along(this.pattern.row)), scale, along(this.column));
  }

  sum(terms: readonly (readonly [factor: Dual<number>, matrix: Values])[]): Values {
    const value = this.zeros();
    const slope = terms.some(([factor, x]) => factor.slope || x.slope) ? this.zeros() : undefined;
    for (const [factor, x] of terms) {
      addRun(factor.value, x.value, 0, value, 0, value.length);
      if (slope && factor.slope) addRun(factor.slope, x.value, 0, slope, 0, slope.length);
      if (slope && x.slope) addRun(factor.value, x.slope, 0, slope, 0, slope.length);
    }
    return { value, slope };
  }

  /** Adds factor·xᵀa to the vector that lies in `into` from `first` on, in steps of `stride`. */
  addApplied(a: Float64Array, factor: number, x: Float64Array, into: Float64Array, first: number, stride: number) {
    const { size, columnStart, row } = this.pattern;
    for (let j = 0; j < size; j++) {
      let sum = 0;
      for (let p = columnStart[j], end = columnStart[j + 1]; p < end; p++) sum += a[p] * x[row[p]];
      into[first + j * stride] += factor * sum;
    }
  }

  private zeros(): Float64Array {
    return new Float64Array(this.column.length);
  }

  private linear({ value, slope }: Values, fill: (x: Float64Array, into: Float64Array) => void): Values {
    const image = (x: Float64Array, into = this.zeros()) => (fill(x, into), into);
    return { value: image(value), slope: slope && image(slope) };
  }

  private bilinear(
    x: Values,
    y: Values,
    add: (x: Float64Array, y: Float64Array, into: Float64Array) => void,
    known?: Float64Array,
  ): Values {
    const [value, slope] = [known ?? this.zeros(), x.slope || y.slope ? this.zeros() : undefined];
    if (!known) add(x.value, y.value, value);
    if (slope && x.slope) add(x.slope, y.value, slope);
    if (slope && y.slope) add(x.value, y.slope, slope);
    return { value, slope };
  }

  private addProduct(x: Float64Array, y: Float64Array, into: Float64Array): void {
    const { size, columnStart, row } = this.pattern;
    const { columnStart: narrowStart, row: narrowRow } = this.narrow;
    // A left factor is narrower than the pattern, so its few entries are listed first.
    const [starts, filled] = [new Int32Array(size + 1), (this.listed ??= new Int32Array(row.length))];
    for (let j = 0, count = 0; j < size; starts[++j] = count)
      for (let p = columnStart[j], end = columnStart[j + 1]; p < end; p++) if (x[p] !== 0) filled[count++] = p;
    const sums = new Float64Array(size);
    for (let j = 0; j < size; j++) {
      for (let q = narrowStart[j]; q < narrowStart[j + 1]; q++) {
        const factor = y[q];
        for (let e = starts[narrowRow[q]], end = starts[narrowRow[q] + 1]; e < end; e++)
          sums[row[filled[e]]] += x[filled[e]] * factor;
      }
      for (let p = columnStart[j]; p < columnStart[j + 1]; p++) {
        into[p] += sums[row[p]];
        sums[row[p]] = 0;
      }
    }
  }
}
