// A user's problem with a trend added to its model, in a form that workers can load if they could load the user's.
import { modelWithTrend, type Trend } from "../../inverse/approximation/trend.js";
import type { InverseProblem } from "../../inverse/problem.js";
import { load, loadableOf, type Loadable } from "../runs/loading.js";
import { checkedProblem, type ProblemSource } from "./problem-source.js";

const withTrend = (problem: InverseProblem, trend: Trend): InverseProblem => ({
  ...problem,
  model: modelWithTrend(problem.model, trend),
});

/** @internal What a worker loads. */
export const loadWithTrend = async ({ loadable, trend }: { loadable: Loadable; trend: Trend }) =>
  withTrend(await load(loadable, checkedProblem), trend);

/** @internal */
export function sourceWithTrend(source: ProblemSource, trend: Trend): ProblemSource {
  const loadable = loadableOf(source);
  if (!loadable) return withTrend(source as InverseProblem, trend);
  return { module: import.meta.url, name: "loadWithTrend", options: { loadable, trend } };
}
