// Sobol' indices by pick and freeze. With V_u the covariance of f and of f with all inputs outside u redrawn, the index of
// u is Σ (−1)^(|u|−|v|) V_v / Var f over the nonempty v within u, and its total index is 1 − V_(all but u) / Var f.
import { short } from "../../words.js";
import type { Estimated } from "../findings.js";
import type { Entries } from "../level-model.js";
import { ratioFigure, shapeOf, sumFigure, type Figure, type Quantity, type Statistic } from "./statistic.js";

export interface SobolRequest {
  readonly wanted: Int32Array;
  /** Absent where the model names them. */
  readonly factors?: Readonly<Record<string, Entries>>;
  /** Single factors, and the interactions. */
  readonly sets: readonly (readonly string[])[];
  readonly totals: boolean;
  readonly relative: boolean;
}

/** The part of the variance that is a set's own, its index, and the index of all that it has a part in. */
export type SobolFigures = Readonly<Record<"variance" | "index", Figure>> & { readonly total?: Figure };

/** Quantity 0 is Var f, and quantity k its covariance with channel k. */
export function sobolStatistic({ wanted, factors, sets, totals, relative }: SobolRequest) {
  const channels = new Map<string, { names: string[]; kept: boolean }>();
  function quantityOf(names: readonly string[], kept: boolean): number {
    const channel = { names: names.toSorted(), kept };
    const key = JSON.stringify(channel);
    if (!channels.has(key)) channels.set(key, channel);
    return 1 + [...channels.keys()].indexOf(key);
  }
  const groups: number[][] = [];
  const figures = sets.map((set): SobolFigures => {
    const subsets = Array.from({ length: 2 ** set.length - 1 }, (_, k) => set.filter((_, i) => ((k + 1) >> i) & 1));
    const weights = new Map(subsets.map((subset) => [quantityOf(subset, true), (-1) ** (set.length - subset.length)]));
    const variance = sumFigure(weights);
    groups.push([0, ...weights.keys()]);
    if (!totals) return { variance, index: ratioFigure(variance, 0) };
    const others = quantityOf(set, false);
    groups.push([0, others]);
    const total = ratioFigure(sumFigure(new Map([0, others].map((q) => [q, q === 0 ? 1 : -1]))), 0);
    return { variance, index: ratioFigure(variance, 0), total };
  });
  const quantities = Array.from({ length: 1 + channels.size }, (_, k): Quantity => [0, k]);
  const statistic: Statistic = {
    recipe: { kind: "pick-and-freeze", wanted, factors, sets: [...channels.values()] },
    shape: shapeOf(quantities, groups),
    quantities,
    targets: quantities.map((_, q) => ({ of: q, relativeTo: relative ? 0 : undefined })),
    evaluations: quantities.length,
  };
  return { statistic, figures };
}

/** A sum over levels is unbiased, but need not lie where its expectation does. It is never clipped. */
export function rangeWarnings(name: string, { estimate, standardError }: Estimated, most = Infinity): string[] {
  const outside = Array.from(estimate.keys()).filter((j) => !(estimate[j] >= 0 && estimate[j] <= most));
  if (outside.length === 0) return [];
  const [j] = outside;
  const place = estimate.length > 1 ? ` at ${outside.length} of the outputs, such as number ${j}` : "";
  const fault = Number.isNaN(estimate[j]) ? "undefined" : estimate[j] < 0 ? "negative" : `above ${most}`;
  return [
    `${name} came out ${fault}${place}: ${short(estimate[j])}, with a standard error of ${short(standardError[j])}. It is reported as it is. More samples would bring it closer.`,
  ];
}
