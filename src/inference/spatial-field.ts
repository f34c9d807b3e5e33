import { concatenate } from "../domains/domain.js";
import { tabulate, type Stencil, type StencilValues } from "../domains/stencil.js";
import { MODELS } from "../fields/models.js";
import type { Scales } from "../fields/scales.js";
import { patternOf } from "../fields/space.js";
import { coefficientsOf, orderAtLag, polynomialsOf, spdeOf, type Spde } from "../fields/spde.js";
import { joinArrays } from "../numerics/arrays.js";
import { entryColumns } from "../sparse/sparse-matrix.js";
import { basisAt } from "./model-stencil.js";

/** A field's scales, for its precision or for a derivative of that. */
export type Variant = readonly [scales: Scales, parameter?: number];

/**
 * A second Matérn field v that is constant in time. The unknowns are v and the sum w = u + Ev, where E repeats a vector
 * at every knot. So the data meet w alone, and all that reads a posterior sees one field. The prior precision is
 *
 *     [[Q_u, −Q_u E], [−EᵀQ_u, EᵀQ_u E + Q_v]].
 *
 * In a vector v comes after w and before the effects. With time it is a part of the border. Without, it is a second set
 * of nodes, and stays sparse.
 */
export class SpatialField {
  readonly spde: Spde;
  readonly stencil: Stencil;
  /** The entries of v with itself, where those lie in the corner. */
  private readonly inCorner?: Pick<Stencil, "block" | "basis">;
  /** For each J_k, the sum of each row. */
  private readonly rowSums: Float64Array[];

  /** `plain` is the stencil without v. */
  constructor(
    private readonly first: Spde,
    plain: Stencil,
  ) {
    const { space, orders, axis, bands } = first;
    const { nodes } = space;
    this.spde = spdeOf(MODELS.matern, space, { ...axis, knots: 1 });
    const width = orders.time + 1;
    this.rowSums = bands.map((band) => {
      const sums = new Float64Array(axis.knots);
      band.forEach((value, p) => {
        const [t, lag] = [Math.floor(p / width), p % width];
        sums[t] += value;
        if (lag > 0 && t + lag < axis.knots) sums[t + lag] += value;
      });
      return sums;
    });

    const widest = patternOf(space, orderAtLag(orders, 0));
    const [row, column] = [widest.row, entryColumns(widest)];
    const [low, high] = [column, row].map((ends) => ends.filter((_, p) => row[p] >= column[p]));
    const shifted = (ends: Int32Array, least = 0) => ends.map((end) => (end >= least ? end + nodes : end));
    const filled = (length: number, value: number) => new Int32Array(length).fill(value);
    const timed = orders.time > 0;
    const [ownLow, ownHigh] = [low, high].map((ends) => ends.subarray(0, timed ? 0 : ends.length));
    const { corner } = plain;
    this.inCorner = timed ? { block: new Uint8Array(low.length), basis: basisAt(space, low, high) } : undefined;
    this.stencil = {
      ...plain,
      nodes: timed ? nodes : 2 * nodes,
      border: plain.border + (timed ? nodes : 0),
      from: concatenate(plain.from, column, shifted(ownLow)),
      to: concatenate(shifted(plain.to, nodes), shifted(row), shifted(ownHigh)),
      lag: new Uint8Array(concatenate(Int32Array.from(plain.lag), filled(row.length + ownLow.length, 0))),
      blocks: width + 2,
      block: new Uint8Array(
        concatenate(Int32Array.from(plain.block), filled(row.length, width), filled(ownLow.length, width + 1)),
      ),
      basis: joinArrays([plain.basis, basisAt(space, column, row), basisAt(space, ownLow, ownHigh)]),
      corner: timed
        ? { row: concatenate(shifted(corner.row), high), column: concatenate(shifted(corner.column), low) }
        : corner,
    };
  }

  /** The values for u's precision and v's, either of which may be left out. `corner` is that of the effects. */
  values(u: Variant | undefined, v: Variant | undefined, corner: Float64Array): Omit<StencilValues, "dataWeight"> {
    const { classes, blocks, terms } = this.stencil;
    const coefficients = new Float64Array(classes * blocks * terms);
    const own = v ? coefficientsOf(this.spde, ...v) : new Float64Array(terms);
    if (u) {
      const [plain, length] = [coefficientsOf(this.first, ...u), (blocks - 2) * terms];
      this.first.examples.forEach((_, c) =>
        coefficients.set(plain.subarray(c * length, (c + 1) * length), c * blocks * terms),
      );
      polynomialsOf(this.first, ...u).forEach((polynomial, k) => {
        const total = this.rowSums[k].reduce((a, b) => a + b);
        polynomial.forEach((value, j) => {
          own[j] += total * value;
          this.first.examples.forEach(
            (t, c) => (coefficients[c * blocks * terms + length + j] -= this.rowSums[k][t] * value),
          );
        });
      });
    }
    if (this.inCorner) {
      const entries = tabulate(this.inCorner, { classes: 1, blocks: 1, terms }, own);
      return { coefficients, corner: corner.length > 0 ? joinArrays([corner, entries]) : corner };
    }
    coefficients.set(own, (blocks - 1) * terms);
    return { coefficients, corner };
  }
}
