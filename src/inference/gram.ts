import type { Span } from "../../partitions/time-slabs.js";
import type { Locations } from "../mesh/locate.js";
import type { Observations } from "./observations.js";
import type { RecordLayout } from "./record-layout.js";

/**
 * All that the evidence needs of the data. With W = [A Z X̃], which maps the field, the site effects and the fixed
 * effects to the rows, these are WᵀW, Wᵀy and yᵀy. So an evaluation's cost does not depend on the number of rows.
 */
export interface Gram {
  readonly rows: number;
  /** A record has the slots that reach the next knot only if some row lies between two knots. */
  readonly slots: number;
  readonly records: Float64Array;
  readonly corner: Float64Array;
  readonly moments: Float64Array;
  readonly squares: number;
}

/** Which rows count: those within `span`, at sites with a triangle. `effectOf` numbers the sites that have an effect. */
export interface Selection {
  readonly span: Span;
  readonly locations: Locations;
  readonly effectOf?: Int32Array;
}

export function gramOf(observations: Observations, layout: RecordLayout, selection: Selection): Gram {
  const { site, position } = observations;
  const { covariates, residual } = observations.regression;
  const { span, locations, effectOf } = selection;
  const { weights } = locations;
  const { nodes, effects, sites } = layout;
  const { triangles } = layout.mesh;
  const knots = span.to - span.from;
  const slots = position.every(Number.isInteger) ? layout.sameKnotSlots : layout.slots;
  const records = new Float64Array(knots * slots);
  const corner = new Float64Array(layout.cornerLength);
  const moments = new Float64Array(knots * nodes + sites + effects);
  const x = new Float64Array(effects).fill(1);
  let rows = 0;
  let squares = 0;

  /** A row's terms at one of its two knots, where it has the weight `share`. */
  function addAtKnot(knot: number, share: number, s: number, effect: number, y: number): void {
    const triangle = locations.triangle[s];
    const record = knot * slots;
    for (let a = 0; a < 3; a++) {
      const node = triangles[3 * triangle + a];
      const weight = share * weights[3 * s + a];
      moments[knot * nodes + node] += weight * y;
      for (let b = 0; b <= a; b++) records[record + layout.pair(triangle, a, b)] += weight * share * weights[3 * s + b];
      for (let j = 0, p = record + layout.effect(node, 0); j < effects; j++) records[p + j] += weight * x[j];
      if (effect >= 0) records[record + layout.site(effect, a)] += weight;
    }
  }

  for (let row = 0; row < site.length; row++) {
    const s = site[row];
    const time = position[row] - span.from;
    if (time < 0 || time > knots - 1 || locations.triangle[s] < 0) continue;
    const y = residual[row];
    const effect = effectOf ? effectOf[s] : -1;
    for (let j = 1; j < effects; j++) x[j] = covariates[j - 1][row];
    const knot = Math.floor(time);
    const late = time - knot;
    addAtKnot(knot, 1 - late, s, effect, y);
    if (late > 0) {
      addAtKnot(knot + 1, late, s, effect, y);
      for (let a = 0; a < 3; a++) {
        for (let b = 0; b < 3; b++) {
          const product = (1 - late) * late * weights[3 * s + a] * weights[3 * s + b];
          records[knot * slots + layout.laggedPair(locations.triangle[s], a, b)] += product;
        }
      }
    }
    for (let i = 0, p = layout.effectPair(0, 0); i < effects; i++) {
      moments[knots * nodes + sites + i] += x[i] * y;
      for (let j = 0; j <= i; j++) corner[p++] += x[i] * x[j];
      if (effect >= 0) corner[layout.siteWithEffect(effect, i)] += x[i];
    }
    if (effect >= 0) {
      corner[effect] += 1;
      moments[knots * nodes + effect] += y;
    }
    rows++;
    squares += y * y;
  }
  return { rows, slots, records, corner, moments, squares };
}
