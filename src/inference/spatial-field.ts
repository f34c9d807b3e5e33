import { tabulate, type Stencil, type StencilValues } from "../domains/stencil.js";
import { bandRowSums } from "../fields/band.js";
import { MODELS } from "../fields/models.js";
import type { Scales } from "../fields/scales.js";
import { patternOf } from "../fields/space.js";
import { coefficientsOf, orderAtLag, polynomialsOf, spdeOf, type Spde } from "../fields/spde.js";
import { joinArrays } from "../numerics/arrays.js";
import { withLayer } from "./layers.js";
import { basisAt } from "./model-stencil.js";

/** A field's scales, for its precision or for a derivative of that. */
export type Variant = readonly [scales: Scales, parameter?: number];

/** The stencil of a stationary field u with a second Matérn field v, which is constant in time, as a layer. */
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
    this.spde = spdeOf(MODELS.matern, space, { ...axis, knots: 1 });
    this.rowSums = bands.map((band) => bandRowSums(band, orders.time + 1));
    const widest = patternOf(space, orderAtLag(orders, 0));
    const { slots, added, inCorner } = withLayer(plain, widest, widest);
    this.inCorner = inCorner && {
      block: new Uint8Array(inCorner.from.length),
      basis: basisAt(space, inCorner.from, inCorner.to),
    };
    this.stencil = { ...plain, ...slots, basis: joinArrays([plain.basis, basisAt(space, added.from, added.to)]) };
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
