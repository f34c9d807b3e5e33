// The numbers behind the plots of the residuals, the marginals and the search.
import type { Estimate } from "../inference/estimate.js";

import type { Residuals } from "../inference/residuals.js";
import type { Summary } from "../inference/summary.js";
import type { Timeline } from "../inference/timeline.js";
import { normalBelow } from "../numerics/special.js";
import { counted } from "../words.js";
import type { MarginalData, ResidualData, SearchStep } from "./report-data.js";
import { chartTime, evenly } from "./sampling.js";

const rounded = (value: number) => Number(value.toPrecision(5));

function overTime({ rows, score }: Residuals, timeline: Timeline): ResidualData["overTime"] {
  const width = Math.ceil(timeline.knots / Math.max(1, Math.min(200, score.length / 10)));
  const sums = Array.from({ length: Math.ceil(timeline.knots / width) }, () => [0, 0, 0]);
  score.forEach((value, row) => {
    const sum = sums[Math.floor(rows.positions[row] / width)];
    sum[0]++;
    sum[1] += value;
    sum[2] += value * value;
  });
  return sums.flatMap(([count, sum, squares], k) => {
    const [mean, time] = [sum / count, chartTime(timeline, Math.min(timeline.knots - 1, k * width + (width - 1) / 2))];
    return count > 0
      ? { time, mean: rounded(mean), sd: rounded(Math.sqrt(Math.max(0, squares / count - mean * mean))) }
      : [];
  });
}

export function residualCharts(residuals: Residuals, timeline?: Timeline): ResidualData {
  const { rows, score, error } = residuals;
  const count = score.length;
  const sorted = Float32Array.from(score).sort();
  const width = count < 1000 ? 0.5 : 0.25;
  const counts = new Float64Array(10 / width);
  // The outer bars take in all that lies beyond them.
  for (const value of score) counts[Math.min(counts.length - 1, Math.max(0, Math.floor((value + 5) / width)))]++;
  const normals = Array.from({ length: 91 }, (_, k) => (k - 45) / 10).filter(
    (z) => normalBelow(-Math.abs(z)) * count >= 0.5,
  );
  return {
    histogram: Array.from(counts, (found, k) => ({
      from: k * width - 5,
      to: (k + 1) * width - 5,
      density: rounded(found / count / width),
    })),
    quantiles: normals.map((normal) => ({ normal, found: rounded(sorted[Math.floor(normalBelow(normal) * count)]) })),
    scatter: evenly(count, 1999).map((row) => ({
      predicted: rounded(rows.value[row] - error[row]),
      score: rounded(score[row]),
    })),
    overTime: timeline ? overTime(residuals, timeline) : [],
  };
}

/** A long tail is cut, or it would leave the peak no room. */
export const marginalCharts = ({ hyperparameters }: Summary): MarginalData[] =>
  Object.entries(hyperparameters).flatMap(([name, { estimate, lower, upper, unit, marginal }]) => {
    if (!marginal) return [];
    const shown = (values: number[]) => values.filter((_, k) => marginal.below[k] < 0.996).map(rounded);
    return {
      label: unit ? `${name}, ${unit}` : name,
      marks: [estimate, lower, upper],
      value: shown(marginal.value),
      density: shown(marginal.density),
    };
  });

export function searchSteps({ climbs, mode, posterior }: Estimate): SearchStep[] {
  const timed = posterior.design.timeline !== undefined;
  const compared = new Set(climbs.map(({ siteEffects }) => siteEffects)).size > 1;
  const steps = climbs.flatMap(({ path, nodes, knots, siteEffects }, k) => {
    const size = `${counted(nodes, "node")}${timed ? ` × ${counted(knots, "time")}` : ""}`;
    const level = `${k + 1}. ${size}${compared ? `, site effects ${siteEffects ? "on" : "off"}` : ""}`;
    const names = mode.free.filter((name) => siteEffects || name !== "siteSd");
    const best = Math.max(...path.map(({ value }) => value));
    return path.map(({ theta, value }) => ({
      level,
      theta: Object.fromEntries(names.map((name) => [name, rounded(theta[name])])),
      shortfall: rounded(best - value),
    }));
  });
  return evenly(steps.length, 1000).map((k) => ({ step: k + 1, ...steps[k] }));
}
