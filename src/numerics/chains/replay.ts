import type { Random } from "../random.js";
import { normalBelow } from "../special.js";

/**
 * Makes any way of drawing a function of standard normal numbers, so that a chain on those serves every prior. It
 * hands out `noise` in order, as Φ(z) where uniform numbers are asked for, and then numbers from `fresh`. Those that a
 * draw never reads are independent of it, so they need not be kept, and draws may read different amounts.
 */
export class Replay implements Random {
  private read = 0;

  constructor(
    private noise: Float64Array,
    private readonly fresh: Random,
  ) {}

  // These are properties, since a model may take them off their object.
  readonly normals = (count: number): Float64Array => {
    const missing = this.read + count - this.noise.length;
    if (missing > 0) {
      const longer = new Float64Array(this.noise.length + missing);
      longer.set(this.noise);
      longer.set(this.fresh.normals(missing), this.noise.length);
      this.noise = longer;
    }
    return this.noise.slice(this.read, (this.read += count));
  };

  readonly uniforms = (count: number): Float64Array => {
    const values = this.normals(count);
    for (let i = 0; i < count; i++) values[i] = Math.min(Math.max(normalBelow(values[i]), 2 ** -53), 1 - 2 ** -53);
    return values;
  };

  /** The normal numbers behind all that was handed out. */
  used(): Float64Array {
    return this.read === this.noise.length ? this.noise : this.noise.slice(0, this.read);
  }
}
