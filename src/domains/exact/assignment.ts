import type { Span } from "../../../partitions/time-slabs.js";
import type { Shape } from "./shape.js";
import type { Sizes } from "../spread.js";
import type { Stencil, TermLayout } from "../stencil.js";

/** The edge of the tree above a domain: the rank at its other end, and the tag of the messages along it. */
export interface Link {
  readonly rank: number;
  readonly tag: number;
}

export interface AssignedDomain {
  readonly shape: number;
  /** Its knots, the interior ones first, and the class of each. */
  readonly knots: Int32Array;
  readonly knotClass: Int32Array;
  /** Absent at the root, which eliminates the border. */
  readonly parent?: Link;
  readonly children: readonly Link[];
}

/** One rank's domains, in an order in which no rank waits for ever. */
export interface Assignment {
  readonly layout: TermLayout & Sizes & Pick<Stencil, "dataSlots" | "keptSlots">;
  /** The stencil's slots if its values come as a table, and otherwise 0. */
  readonly tableSlots: number;
  readonly parts: number;
  /** The knots of the field and of the data that each rank holds. */
  readonly spans: readonly Span[];
  readonly shapes: readonly Shape[];
  readonly domains: readonly AssignedDomain[];
}
