import { dotProduct } from "../numerics/small-matrix.js";
import { combineBands, factorBand, traceWeights } from "./band.js";
import { spatialOrder } from "./models.js";
import type { Scales } from "./scales.js";
import type { Spde } from "./spde.js";

/**
 * In a basis of solutions of G v = λ C v, each K_m is diagonal, so Q falls apart into one band matrix in time for each
 * eigenvalue: Σ_k γe²γt^k (γs² + λ)^m(k) J_k. This holds the factor of one at a time.
 */
export class ModeBand {
  readonly width: number;
  readonly factor: Float64Array;
  private readonly sigma: Float64Array;

  constructor(private readonly spde: Spde) {
    this.width = spde.orders.time + 1;
    [this.factor, this.sigma] = [0, 1].map(() => new Float64Array(spde.axis.knots * this.width));
  }

  /** Returns the log-determinant, or NaN if the band is not positive definite. */
  factorise(scales: Scales, eigenvalue: number): number {
    combineBands(this.spde.bands, this.weights(scales, eigenvalue), this.factor);
    return factorBand(this.factor, this.width);
  }

  /**
   * Factorises, and adds `weight` times the log-determinant and then its three slopes to `sums`. Returns the derivative of
   * the first by the eigenvalue.
   */
  addTerms(scales: Scales, eigenvalue: number, weight: number, sums: number[]): number {
    const { orders, bands } = this.spde;
    sums[0] += weight * this.factorise(scales, eigenvalue);
    traceWeights(this.factor, this.width, this.sigma);
    const share = scales.space.value / (scales.space.value + eigenvalue);
    return this.weights(scales, eigenvalue).reduce((slope, termWeight, k) => {
      const trace = weight * termWeight * dotProduct(this.sigma, bands[k]);
      const spatial = spatialOrder(orders, k) * share;
      for (let i = 0; i < 3; i++) sums[i + 1] += trace * (scales.terms[k].slopes[i] + spatial * scales.space.slopes[i]);
      return slope + (trace * spatial) / scales.space.value;
    }, 0);
  }

  private weights({ terms, space }: Scales, eigenvalue: number): number[] {
    return terms.map(({ value }, k) => value * (space.value + eigenvalue) ** spatialOrder(this.spde.orders, k));
  }
}
