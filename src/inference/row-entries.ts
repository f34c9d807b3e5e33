import type { Span } from "../../partitions/time-slabs.js";
import type { Functionals } from "./point-moments.js";
import { layoutOf, type PosteriorOutline } from "./posterior.js";

/**
 * Visits a row's entries of W, and returns what its predictor is where all the unknowns are 0. Those are numbered from the
 * field at the first knot of `span`, and the site effects and the effects follow its last.
 */
export type RowEntries = (rows: Functionals, row: number, visit: (unknown: number, weight: number) => void) => number;

export function rowEntries(posterior: PosteriorOutline, span: Span): RowEntries {
  const { nodes, sites, cells, corners } = layoutOf(posterior);
  const { centre, scale, ordinary } = posterior.standardisation;
  const border = (span.to - span.from) * nodes;
  return ({ cell, weights, positions, effect, covariates, levels = [], offset }, row, visit) => {
    for (let knot = Math.floor(positions[row]); knot <= Math.ceil(positions[row]); knot++) {
      const share = 1 - Math.abs(positions[row] - knot);
      for (let a = 0; a < corners; a++)
        visit((knot - span.from) * nodes + cells[corners * cell[row] + a], share * weights[corners * row + a]);
    }
    if (effect && effect[row] >= 0) visit(border + effect[row], 1);
    for (const level of levels) if (level[row] >= 0) visit(border + sites + level[row], 1);
    let constant = offset?.[row] ?? 0;
    for (let j = 0; j < scale.length; j++) {
      const x = j === 0 ? 1 : (covariates[j - 1][row] - centre[j]) / scale[j];
      visit(border + sites + j, x);
      constant += x * ordinary[j];
    }
    return constant;
  };
}

/** Joint draws of the unknowns of a span, with the draws varying fastest. */
export interface Draws {
  readonly span: Span;
  readonly count: number;
  readonly values: Float64Array;
}

/** What fills `into` with a row's predictor under each draw. */
export function drawnPredictors(posterior: PosteriorOutline, { span, count, values }: Draws) {
  const entries = rowEntries(posterior, span);
  return (rows: Functionals, row: number, into: Float64Array): void => {
    into.fill(0);
    const constant = entries(rows, row, (unknown, weight) => {
      for (let d = 0, p = unknown * count; d < count; d++) into[d] += weight * values[p + d];
    });
    for (let d = 0; d < count; d++) into[d] += constant;
  };
}
