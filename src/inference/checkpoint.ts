import type { Foothold } from "./mode.js";
import type { SamplingState } from "./sampling.js";
import type { SiteChoice } from "./site-choice.js";

/** Where a fit stood after an iteration. It names nothing of the machine, so any workers can go on from it. */
export interface Checkpoint {
  readonly sites: SiteChoice;
  /** The spatial ranges to which the mesh was adapted, in their order. */
  readonly ranges: readonly number[];
  /** The number of knots of the level that was being climbed. */
  readonly knots: number;
  readonly foothold: Foothold;
  /** If that level is not exact. */
  readonly sampling?: SamplingState;
}
