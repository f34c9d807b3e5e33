import type { Span } from "../../partitions/time-slabs.js";
import { pickPlaces } from "../mesh/interpolation.js";
import { joinArrays } from "../numerics/arrays.js";
import type { Estimate } from "./estimate.js";
import type { Crew } from "./level.js";
import { pointMoments, type Functionals } from "./point-moments.js";
import { layoutOf } from "./posterior.js";
import { extraColumns, extrasOf, type RowBlock, type RowChoice } from "./rows.js";

/** Rows of the data with their covariates as they were given, and their values: Gaussian ones on the model's scale. */
export interface DataRows extends Functionals {
  readonly site: Int32Array;
  readonly value: Float64Array;
  readonly trials?: Float64Array;
}

/** The mode is there if it was asked for. */
export type Moments = Record<"mean" | "variance", Float64Array> & { readonly mode?: Float64Array };

/** Some of the rows, in the order given. */
export function pickRows(rows: DataRows, picked: Int32Array): DataRows {
  const numbers = (values: Float64Array) => Float64Array.from(picked, (row) => values[row]);
  const integers = (values: Int32Array) => picked.map((row) => values[row]);
  return {
    site: integers(rows.site),
    ...pickPlaces(rows, picked),
    effect: rows.effect && integers(rows.effect),
    positions: numbers(rows.positions),
    value: numbers(rows.value),
    covariates: rows.covariates.map(numbers),
    levels: rows.levels?.map(numbers),
    offset: rows.offset && numbers(rows.offset),
    trials: rows.trials && numbers(rows.trials),
  };
}

/** So many numbers of the posterior are on rank 0 at a time. */
const AT_ONCE = 1 << 21;

/** Lets rank 0 look at a finished fit, whose rows and posterior are spread over the ranks. */
export class PosteriorReader {
  private readonly layout: ReturnType<typeof layoutOf>;
  private readonly knots: number;
  private window?: { span: Span; momentsAt: ReturnType<typeof pointMoments>; atMode?: ReturnType<typeof pointMoments> };

  constructor(
    private readonly crew: Crew,
    readonly estimate: Estimate,
  ) {
    this.layout = layoutOf(estimate.posterior);
    this.knots = estimate.posterior.design.timeline?.knots ?? 1;
  }

  /** In the order of their knots. */
  rows(choice: RowChoice): DataRows {
    const { site, position, residual, covariates, extras } = this.crew.command("gatherRows", choice) as RowBlock;
    const { design, standardisation } = this.estimate.posterior;
    const { centre, scale, ordinary } = standardisation;
    const at = extraColumns(extrasOf(design));
    const [offset, trials] = [at.offset, at.trials].map((k) => (k === undefined ? undefined : extras[k]));
    const isResidual = !design.likelihood;
    const value = isResidual ? residual.map((rest, i) => rest + ordinary[0] + (offset?.[i] ?? 0)) : residual;
    covariates.forEach((column, j) => {
      for (let i = 0; i < column.length; i++) {
        if (isResidual) value[i] += ordinary[j + 1] * column[i];
        column[i] = centre[j + 1] + scale[j + 1] * column[i];
      }
    });
    const levels = extras.slice(0, design.groups.length);
    return { ...this.placesOf(site), site, positions: position, covariates, levels, offset, trials, value };
  }

  /** Where these sites lie on the mesh, and their effects if they have any. */
  placesOf(site: Int32Array): Pick<Functionals, "cell" | "weights" | "effect"> {
    const { mesh, posterior } = this.estimate;
    return { ...pickPlaces(mesh.locations, site), effect: posterior.siteEffects && site };
  }

  /** The points come in the order of their knots. */
  moments({ cell, weights, positions, effect, covariates, levels, offset }: Functionals, withMode = false): Moments {
    const mode = withMode ? new Float64Array(positions.length) : undefined;
    const [mean, variance] = [0, 1].map(() => new Float64Array(positions.length));
    for (let from = 0, to = 0; from < positions.length; from = to) {
      const { span, momentsAt, atMode } = this.windowAt(Math.floor(positions[from]));
      const last = span.to === this.knots ? Infinity : span.to - 1;
      while (to < positions.length && positions[to] < last && to - from < 1 << 15) to++;
      const some = {
        cell: cell.subarray(from, to),
        weights: weights.subarray(this.layout.corners * from, this.layout.corners * to),
        positions:
          span.from > 0
            ? positions.subarray(from, to).map((position) => position - span.from)
            : positions.subarray(from, to),
        effect: effect?.subarray(from, to),
        covariates: covariates.map((column) => column.subarray(from, to)),
        levels: levels?.map((column) => column.subarray(from, to)),
        offset: offset?.subarray(from, to),
      };
      const found = momentsAt(some);
      mode?.set((atMode ?? momentsAt)(some).mean, from);
      mean.set(found.mean, from);
      variance.set(found.variance, from);
    }
    return { mean, variance, mode };
  }

  /** Some knots, among which are this one and the next. */
  private windowAt(knot: number): NonNullable<PosteriorReader["window"]> {
    const { window, knots, layout } = this;
    if (window && window.span.from <= knot && Math.min(knot + 2, knots) <= window.span.to) return window;
    const { posterior, borderMean, borderMode } = this.estimate;
    const length = Math.max(2, Math.floor(AT_ONCE / layout.slots));
    const span = length >= knots ? { from: 0, to: knots } : { from: knot, to: Math.min(knots, knot + length) };
    const held = this.crew.command("showKnots", span);
    const about = (...parts: Float64Array[]) =>
      pointMoments({ ...posterior, ...held, mean: joinArrays(parts) }, layout);
    return (this.window = {
      span,
      momentsAt: about(held.mean, borderMean),
      atMode: borderMode && about(held.mode, borderMode),
    });
  }
}
