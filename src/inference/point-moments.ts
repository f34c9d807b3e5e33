import { seamOf } from "../domains/seams.js";
import type { CellPlaces } from "../mesh/interpolation.js";
import { Scratch } from "../numerics/scratch.js";
import type { Posterior } from "./posterior.js";
import type { RecordLayout } from "./record-layout.js";
import { standardise } from "./regression.js";

/** Rows of W: places on the mesh, times in steps, site effects or −1, and the covariates as they were given. */
export interface Functionals extends CellPlaces {
  readonly positions: Float64Array;
  readonly effect?: Int32Array;
  readonly covariates: readonly Float64Array[];
  /** For each group, the place of the row's level among the effects; NaN for one that the fit never saw. */
  readonly levels?: readonly Float64Array[];
  /** It is added to the mean. */
  readonly offset?: Float64Array;
  /** Leaves out the fixed effects, the intercept too. */
  readonly fieldAlone?: boolean;
}

/**
 * wᵀμ and wᵀΣw for each row w, which last until the next call. Every entry of Σ that this needs is in the records or
 * the corner.
 */
export function pointMoments(
  posterior: Pick<Posterior, "mean" | "records" | "corner" | "seams" | "seamCorrections" | "standardisation">,
  layout: RecordLayout,
): (rows: Functionals) => Record<"mean" | "variance", Float64Array> {
  const { mean, records, corner, seams, seamCorrections, standardisation } = posterior;
  const { nodes, effects: allEffects, sites, slots, cells, corners, edgesPerCell } = layout;
  const effects = standardisation.scale.length;
  const { ofCell } = layout.edges;
  const firstEffect = mean.length - allEffects;
  const firstEffectSlot = layout.effect(0, 0);

  /** A covariance as the points of a cell take it. */
  function entry(cell: number, knot: number, slot: number): number {
    const value = records[knot * slots + slot];
    return seams ? value + correction(cell, knot, slot) : value;
  }

  function correction(cell: number, knot: number, slot: number): number {
    if (!seams || !seamCorrections) return 0;
    let first = nodes;
    for (let a = 0; a < corners; a++) first = Math.min(first, cells[corners * cell + a]);
    const seam = seamOf(seams, first, slot);
    return seam < 0 ? 0 : seamCorrections[knot * seams.row.length + seam];
  }

  /** The fixed effects' own terms. `x` holds one standardised covariate after another, and first the intercept's. */
  function addFixedEffects(x: Float64Array, value: Float64Array, variance: Float64Array): void {
    const count = value.length;
    for (let i = 0; i < effects; i++) {
      const beta = mean[firstEffect + i] + standardisation.ordinary[i];
      for (let row = 0, p = i * count; row < count; row++) value[row] += beta * x[p + row];
      for (let j = 0; j <= i; j++) {
        const covariance = (i === j ? 1 : 2) * corner[layout.effectPair(i, j)];
        for (let row = 0, p = i * count, q = j * count; row < count; row++)
          variance[row] += covariance * x[p + row] * x[q + row];
      }
    }
  }

  /** The field's terms at the knot before each row's time, or with `next` 1 at the one after it. */
  function addField(rows: Functionals, next: 0 | 1, x: Float64Array, value: Float64Array, variance: Float64Array) {
    const { cell, weights, positions } = rows;
    const count = value.length;
    for (let row = 0; row < count; row++) {
      const late = positions[row] - (positions[row] | 0);
      const share = next ? late : 1 - late;
      if (share === 0) continue;
      const knot = (positions[row] | 0) + next;
      const t = cell[row];
      let sum = 0;
      let squares = 0;
      let crossed = 0;
      // Edge c of a cell joins corner a to the next, b. A tetrahedron has two more edges, across that ring.
      for (let a = 0, c = corners - 1; a < corners; c = a++) {
        const b = a + 1 < corners ? a + 1 : 0;
        const node = cells[corners * t + a];
        const weight = weights[corners * row + a];
        const edge = entry(t, knot, nodes + ofCell[edgesPerCell * t + c]);
        sum += weight * mean[knot * nodes + node];
        squares += weight * (weight * entry(t, knot, node) + 2 * weights[corners * row + b] * edge);
        for (let j = 0, slot = firstEffectSlot + node * allEffects; j < effects; j++)
          crossed += weight * x[j * count + row] * entry(t, knot, slot + j);
      }
      for (let a = 0; corners + a < edgesPerCell; a++) {
        const edge = entry(t, knot, nodes + ofCell[edgesPerCell * t + corners + a]);
        squares += 2 * weights[corners * row + a] * weights[corners * row + a + 2] * edge;
      }
      value[row] += share * sum;
      variance[row] += share * (share * squares + 2 * crossed);
    }
  }

  /** The covariance of the field at a row's two knots. */
  function betweenKnots({ cell, weights, positions }: Functionals, row: number): number {
    const [t, knot] = [cell[row], positions[row] | 0];
    let sum = 0;
    for (let a = 0; a < corners; a++) {
      for (let b = 0; b < corners; b++)
        sum += weights[corners * row + a] * weights[corners * row + b] * entry(t, knot, layout.laggedPair(t, a, b));
    }
    return 2 * (positions[row] - knot) * (knot + 1 - positions[row]) * sum;
  }

  /** The covariance of the field at a row with an effect, whose slots at the corners of the row's cell are given. */
  function withField({ cell, weights, positions }: Functionals, row: number, slotAt: (corner: number) => number) {
    let sum = 0;
    for (let knot = positions[row] | 0; knot <= Math.ceil(positions[row]); knot++) {
      const share = 1 - Math.abs(positions[row] - knot);
      for (let a = 0; a < corners; a++) sum += share * weights[corners * row + a] * entry(cell[row], knot, slotAt(a));
    }
    return sum;
  }

  /** A site effect's variance, and twice its covariance with the field and the fixed effects. */
  function ofSite(rows: Functionals, row: number, site: number, x: Float64Array): number {
    let sum = withField(rows, row, (a) => layout.site(site, a));
    for (let j = 0; j < effects; j++)
      sum += x[j * rows.positions.length + row] * corner[layout.siteWithEffect(site, j)];
    return corner[site] + 2 * sum;
  }

  /** The same for the row's level of group g, with its site effect and its levels of the earlier groups too. */
  function ofLevel(rows: Functionals, row: number, g: number, x: Float64Array): number {
    const { levels = [], effect, cell } = rows;
    const level = levels[g][row];
    let sum = withField(rows, row, (a) => layout.effect(cells[corners * cell[row] + a], level));
    for (let j = 0; j < effects; j++) sum += x[j * rows.positions.length + row] * corner[layout.effectPair(level, j)];
    for (let h = 0; h < g; h++) if (levels[h][row] >= 0) sum += corner[layout.effectPair(level, levels[h][row])];
    if (effect && effect[row] >= 0) sum += corner[layout.siteWithEffect(effect[row], level)];
    return corner[layout.effectPair(level, level)] + 2 * sum;
  }

  function addRareTerms(rows: Functionals, x: Float64Array, value: Float64Array, variance: Float64Array): void {
    const { positions, effect, levels = [] } = rows;
    for (let row = 0; row < value.length; row++) {
      if (positions[row] > (positions[row] | 0)) variance[row] += betweenKnots(rows, row);
      if (effect && effect[row] >= 0) {
        value[row] += mean[firstEffect - sites + effect[row]];
        variance[row] += ofSite(rows, row, effect[row], x);
      }
      for (let g = 0; g < levels.length; g++) {
        if (!(levels[g][row] >= 0)) continue;
        value[row] += mean[firstEffect + levels[g][row]];
        variance[row] += ofLevel(rows, row, g, x);
      }
      if (variance[row] < 0) variance[row] = 0;
    }
  }

  const scratch = new Scratch();
  return (rows) => {
    const count = rows.positions.length;
    const [value, variance] = ["value", "variance"].map((name) => scratch.take(name, count).fill(0));
    const x = scratch.take("x", effects * count).fill(1, 0, count);
    if (rows.fieldAlone) x.fill(0);
    rows.covariates.forEach((given, j) => {
      const column = x.subarray((j + 1) * count, (j + 2) * count);
      column.set(given);
      standardise(column, standardisation.centre[j + 1], standardisation.scale[j + 1]);
    });
    addFixedEffects(x, value, variance);
    addField(rows, 0, x, value, variance);
    addField(rows, 1, x, value, variance);
    addRareTerms(rows, x, value, variance);
    rows.offset?.forEach((shift, row) => (value[row] += shift));
    return { mean: value, variance };
  };
}
