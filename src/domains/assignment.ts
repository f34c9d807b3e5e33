import type { DomainValues, TermLayout } from "./shape-values.js";
import type { Shape } from "./shape.js";

/** The edge of the tree above a domain: the rank at its other end, and the tag of the messages along it. */
export interface Link {
  readonly rank: number;
  readonly tag: number;
}

export interface AssignedDomain extends DomainValues {
  readonly shape: number;
  /** Absent at the root, which eliminates the border. */
  readonly parent?: Link;
  readonly children: readonly Link[];
}

/** One rank's domains, in an order in which no rank waits for ever. */
export interface Assignment {
  readonly layout: TermLayout;
  readonly shapes: readonly Shape[];
  readonly domains: readonly AssignedDomain[];
}
