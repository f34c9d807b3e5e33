import { seamOf } from "../domains/seams.js";
import type { Locations } from "../mesh/locate.js";
import { Scratch } from "../numerics/scratch.js";
import type { Posterior } from "./posterior.js";
import type { RecordLayout } from "./record-layout.js";
import { standardise } from "./regression.js";

/** Rows of W: places on the mesh, times in steps, site effects or −1, and the covariates as they were given. */
export interface Functionals extends Locations {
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
  const { nodes, effects: allEffects, sites, slots } = layout;
  const effects = standardisation.scale.length;
  const { triangles } = layout.mesh;
  const { opposite } = layout.edges;
  const firstEffect = mean.length - allEffects;
  const firstEffectSlot = layout.effect(0, 0);

  /** A covariance as the points of a triangle take it. */
  function entry(triangle: number, knot: number, slot: number): number {
    const value = records[knot * slots + slot];
    return seams ? value + correction(triangle, knot, slot) : value;
  }

  function correction(triangle: number, knot: number, slot: number): number {
    if (!seams || !seamCorrections) return 0;
    const first = Math.min(triangles[3 * triangle], triangles[3 * triangle + 1], triangles[3 * triangle + 2]);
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
    const { triangle, weights, positions } = rows;
    const count = value.length;
    for (let row = 0; row < count; row++) {
      const late = positions[row] - (positions[row] | 0);
      const share = next ? late : 1 - late;
      if (share === 0) continue;
      const knot = (positions[row] | 0) + next;
      const t = triangle[row];
      let sum = 0;
      let squares = 0;
      let crossed = 0;
      for (let a = 0, b = 1, c = 2; a < 3; b = c, c = a++) {
        const node = triangles[3 * t + a];
        const weight = weights[3 * row + a];
        const edge = entry(t, knot, nodes + opposite[3 * t + c]);
        sum += weight * mean[knot * nodes + node];
        squares += weight * (weight * entry(t, knot, node) + 2 * weights[3 * row + b] * edge);
        for (let j = 0, slot = firstEffectSlot + node * allEffects; j < effects; j++)
          crossed += weight * x[j * count + row] * entry(t, knot, slot + j);
      }
      value[row] += share * sum;
      variance[row] += share * (share * squares + 2 * crossed);
    }
  }

  /** The covariance of the field at a row's two knots. */
  function betweenKnots({ triangle, weights, positions }: Functionals, row: number): number {
    const [t, knot] = [triangle[row], positions[row] | 0];
    let sum = 0;
    for (let a = 0; a < 3; a++) {
      for (let b = 0; b < 3; b++)
        sum += weights[3 * row + a] * weights[3 * row + b] * entry(t, knot, layout.laggedPair(t, a, b));
    }
    return 2 * (positions[row] - knot) * (knot + 1 - positions[row]) * sum;
  }

  /** The covariance of the field at a row with an effect, whose slots at the corners of the row's triangle are given. */
  function withField({ triangle, weights, positions }: Functionals, row: number, slotAt: (corner: number) => number) {
    let sum = 0;
    for (let knot = positions[row] | 0; knot <= Math.ceil(positions[row]); knot++) {
      const share = 1 - Math.abs(positions[row] - knot);
      for (let a = 0; a < 3; a++) sum += share * weights[3 * row + a] * entry(triangle[row], knot, slotAt(a));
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
    const { levels = [], effect, triangle } = rows;
    const level = levels[g][row];
    let sum = withField(rows, row, (a) => layout.effect(triangles[3 * triangle[row] + a], level));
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
