// What a Monte Carlo estimator gathers, and which errors it controls.
import { shapeWith, type Shape } from "../moments.js";
import { combined, productOf, type Form } from "./forms.js";
import type { Recipe } from "./sample-task.js";

/** The mean of one channel, or the covariance of two. Each is summed over the levels. */
export type Quantity = readonly [number] | readonly [number, number];

export interface Linearised {
  readonly value: Float64Array;
  /** The derivative by each quantity that it depends on. */
  readonly slopes: ReadonlyMap<number, Float64Array>;
}

/** A function of the quantities, entry by entry. */
export type Figure = (totals: readonly Float64Array[]) => Linearised;

export interface Target {
  /** A figure; or the number of a quantity, which for a covariance is judged by a bound on its variance. */
  readonly of: Figure | number;
  /** Its error counts as a share of this quantity. */
  readonly relativeTo?: number;
  /** The error that is wanted of it, whatever the tolerance. */
  readonly within?: number;
}

export interface Statistic {
  readonly recipe: Recipe;
  readonly shape: Shape;
  readonly quantities: readonly Quantity[];
  readonly targets: readonly Target[];
  /** Of each level of a pair, in one sample. */
  readonly evaluations: number;
}

export const differenceOf = (channel: number): Form => [{ weight: 1, of: [2 * channel] }];
export const sumOf = (channel: number): Form => [{ weight: 1, of: [2 * channel + 1] }];

export type Side = "fine" | "coarse" | "correction";

export function formOf(quantity: Quantity, side: Side): Form {
  if (side === "correction") return combined([1, formOf(quantity, "fine")], [-1, formOf(quantity, "coarse")]);
  const sides = quantity.map((channel) =>
    combined([0.5, sumOf(channel)], [side === "fine" ? 0.5 : -0.5, differenceOf(channel)]),
  );
  return combined([1, sides.reduce(productOf)]);
}

/** The moments for the errors of the quantities, and of any figure that draws on one of these groups of them. */
export function shapeOf(quantities: readonly Quantity[], groups: readonly (readonly number[])[] = []): Shape {
  const products = [...quantities.map((_, q) => [q]), ...groups].flatMap((group) => {
    const all = group.flatMap((q) => formOf(quantities[q], "fine"));
    return productOf(all, all).map(({ of }) => of);
  });
  const channels = Math.max(...quantities.flat()) + 1;
  // The differences' fourth moments tell how sure their variances are, and with the sums' they bound a covariance's.
  const fourths = quantities.flatMap((quantity) =>
    quantity.flatMap((c) => [2 * c, 2 * c + 1].slice(0, quantity.length).map((v) => [v, v, v, v])),
  );
  return shapeWith(2 * channels, [...products, ...fourths]);
}

/** Σ weight · quantity. */
export const sumFigure =
  (weights: ReadonlyMap<number, number>): Figure =>
  (totals) => ({
    value: totals[0].map((_, j) => [...weights].reduce((sum, [q, weight]) => sum + weight * totals[q][j], 0)),
    slopes: new Map([...weights].map(([q, weight]) => [q, totals[q].map(() => weight)])),
  });

export const quantityFigure = (quantity: number, weight = 1): Figure => sumFigure(new Map([[quantity, weight]]));

/** A figure over a quantity. */
export const ratioFigure =
  (numerator: Figure, denominator: number): Figure =>
  (totals) => {
    const [top, bottom] = [numerator(totals), totals[denominator]];
    const value = top.value.map((entry, j) => entry / bottom[j]);
    const slopes = new Map([...top.slopes].map(([q, slope]) => [q, slope.map((entry, j) => entry / bottom[j])]));
    const own = slopes.get(denominator);
    slopes.set(
      denominator,
      value.map((entry, j) => (own?.[j] ?? 0) - entry / bottom[j]),
    );
    return { value, slopes };
  };

/** The mean of some outputs, their variance, or the covariances of two lists of them. */
export function momentStatistic(channels: readonly Int32Array[], quantity: Quantity, relative: boolean): Statistic {
  return {
    recipe: { kind: "outputs", channels },
    shape: shapeOf([quantity]),
    quantities: [quantity],
    targets: [{ of: 0, relativeTo: relative ? 0 : undefined }],
    evaluations: 1,
  };
}
