import { leaveOneOut, type LeaveOneOutScores } from "./leave-one-out.js";
import type { Family } from "./likelihoods/family.js";
import type { DataRows, PosteriorReader } from "./posterior-reader.js";

/** How one site's readings agree with the fit. */
export interface SiteFinding {
  readonly site: number;
  readonly kind: "offset" | "scatter" | "reading";
  /** How far it stands out, in the deviations of the usual site or reading. */
  readonly score: number;
  /** The site's offset, its root mean square error, or the error of the one reading. */
  readonly size: number;
  readonly position?: number;
}

/** Each row against what all the other rows predict for it, at the fitted hyperparameters. */
export interface Residuals {
  readonly rows: DataRows;
  /** Whether the rows are only a sample. */
  readonly sampled: boolean;
  /** Of Gaussian readings on the model's scale, and of others on the data's. */
  readonly error: Float64Array;
  /** The error as a number that is standard normal if the model holds. */
  readonly score: Float64Array;
  /** For each site the number of its rows here, and their mean score. */
  readonly count: Float64Array;
  readonly meanScore: Float64Array;
  readonly scores: LeaveOneOutScores;
  /** The worst first. */
  readonly outliers: readonly SiteFinding[];
}

/** A reading that is not Gaussian takes several integrals. */
const MOST_ROWS = { gaussian: 300_000, others: 20_000 };

/** The median, and the deviation of a normal law with the same median distance from it. Large lists are thinned. */
function robustScale(values: Float64Array): [centre: number, sd: number] {
  const median = (list: Float64Array) => list.sort()[list.length >> 1];
  const step = Math.ceil(values.length / 20_000);
  const some = Float64Array.from({ length: Math.floor(values.length / step) }, (_, i) => values[i * step]);
  const centre = median(some);
  return [centre, 1.4826 * median(some.map((value) => Math.abs(value - centre)))];
}

/** Real data have longer tails than the normal law, so only what is far beyond those counts. */
const FAR = { offset: 6, scatter: 4, reading: 12 };
const FEWEST_SITES = 8;

function findOutliers(
  { rows, error, score, count, meanScore }: Omit<Residuals, "outliers">,
  offsets?: Float64Array,
): SiteFinding[] {
  const sites = Array.from(count.keys()).filter((site) => count[site] > 0);
  if (sites.length < FEWEST_SITES) return [];
  const sums = (of: (row: number) => number) => {
    const totals = new Float64Array(count.length);
    for (let row = 0; row < score.length; row++) totals[rows.site[row]] += of(row) / count[rows.site[row]];
    return totals;
  };
  const found = new Map<number, SiteFinding>();
  const offer = (finding: SiteFinding) =>
    finding.score > FAR[finding.kind] && !found.has(finding.site) && found.set(finding.site, finding);
  const usual = Math.max(1, robustScale(score)[1]);

  const regular = sites.filter((site) => count[site] >= 5);
  if (regular.length >= FEWEST_SITES) {
    const levels = offsets ?? meanScore;
    const [centre, spread] = robustScale(Float64Array.from(regular, (site) => levels[site]));
    const [meanError, squares, squaredScores] = [
      sums((row) => error[row]),
      sums((row) => error[row] ** 2),
      sums((row) => score[row] ** 2),
    ];
    for (const site of regular) {
      // A mean of few rows strays by chance too.
      const chance = (offsets ? Math.sqrt(squares[site]) : usual) / Math.sqrt(count[site]);
      offer({
        site,
        kind: "offset",
        score: Math.abs(levels[site] - centre) / Math.max(spread, chance),
        size: (offsets ?? meanError)[site],
      });
      if (count[site] >= 20)
        offer({ site, kind: "scatter", score: Math.sqrt(squaredScores[site]) / usual, size: Math.sqrt(squares[site]) });
    }
  }
  // Where sites have one reading each, that is all there is to judge them by.
  const far = regular.length >= FEWEST_SITES ? FAR.reading : FAR.offset;
  const wild = Array.from(score.keys()).filter((row) => Math.abs(score[row]) > far * usual);
  for (const row of wild.sort((a, b) => Math.abs(score[b]) - Math.abs(score[a]))) {
    const finding = {
      site: rows.site[row],
      score: Math.abs(score[row]) / usual,
      size: error[row],
      position: rows.positions[row],
    };
    if (!found.has(finding.site)) found.set(finding.site, { ...finding, kind: "reading" });
  }
  return [...found.values()].sort((a, b) => b.score - a.score);
}

export function residualsOf(reader: PosteriorReader, allRows: number, family?: Family): Residuals {
  const { posterior, borderMean } = reader.estimate;
  const most = MOST_ROWS[family ? "others" : "gaussian"];
  const rows = reader.rows({ share: most / allRows });
  const isPlain = !family && posterior.design.transform !== "sqrt";
  const { mean, expected, score, scores } = leaveOneOut(reader, rows, family, isPlain);
  const error = rows.value.map((value, row) => value - (family ? expected : mean)[row]);
  const sites = posterior.sites[0].length;
  const [count, meanScore] = [0, 1].map(() => new Float64Array(sites));
  for (let row = 0; row < score.length; row++)
    meanScore[rows.site[row]] += (score[row] - meanScore[rows.site[row]]) / ++count[rows.site[row]];
  const residuals = { rows, sampled: allRows > most, error, score, count, meanScore, scores };
  const offsets = posterior.siteEffects && !family ? borderMean.subarray(0, sites) : undefined;
  return { ...residuals, outliers: findOutliers(residuals, offsets) };
}
