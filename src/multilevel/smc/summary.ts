// From independent repeats to estimates and their errors. The terms of one repeat are correlated, so errors come from
// the spread of whole sums.
import { rangeOf } from "../../numerics/arrays.js";
import { weightsOf } from "../../numerics/chains/resampling.js";
import { covarianceOfMeans, meanOf, standardError } from "../../numerics/sample-moments.js";
import type { LevelSummary } from "../findings.js";
import type { Term } from "./population.js";

/** Its samples are the particles of all the repeats. */
export interface SmcLevel extends LevelSummary {
  /** Of this level's evidence over that of the level below; on level 0, of its evidence itself. */
  readonly logEvidenceRatio: number;
  /** Of the weights that lead to this level, over all the repeats. On level 0, of the worst stage of tempering. */
  readonly effectiveSampleSize: number;
  /** Of the last moves before the weighting. */
  readonly acceptance: number;
}

export interface Summary {
  readonly standardError: Float64Array;
  readonly levels: SmcLevel[];
  readonly logEvidence: number;
  readonly logEvidenceError: number;
}

type Repeat = readonly Term[];

/** The logarithm of the mean of e^logs, and its standard error. */
function logMeanOf(logs: readonly number[]): [value: number, error: number] {
  const [, largest] = rangeOf(logs);
  const scaled = logs.map((log) => Math.exp(log - largest));
  return [weightsOf(Float64Array.from(logs)).logMean, standardError(scaled) / meanOf(scaled)];
}

/** Of a repeat's moves towards a term, and of its weighting. */
const termCost = ({ evaluations }: Term, level: number, size: number, cost: (level: number) => number): number =>
  evaluations * cost(Math.max(level - 1, 0)) + (level > 0 ? size * cost(level) : 0);

export const repeatCost = (terms: Repeat, sizes: readonly number[], cost: (level: number) => number): number =>
  terms.reduce((sum, term, l) => sum + termCost(term, l, sizes[l], cost), 0);

/** With `plain`, terms are the differences of the levels' weighted means, so that their sum is the last of those. */
export function summaryOf(
  repeats: readonly Repeat[],
  sizes: readonly number[],
  plain: boolean,
  cost: (level: number) => number,
): Summary {
  const outputs = Array.from(repeats[0][0].fine, (_, j) => j);
  const termOf = (terms: Repeat, l: number, j: number): number =>
    terms[l].fine[j] - (plain && l > 0 ? terms[l - 1].fine[j] : terms[l].coarse[j]);
  const logEvidences = sizes.map((_, l) =>
    logMeanOf(repeats.map((terms) => terms.slice(0, l + 1).reduce((sum, { logRatio }) => sum + logRatio, 0))),
  );

  const levels = sizes.map((size, l): SmcLevel => {
    const samples = size * repeats.length;
    const varianceOf = (lists: number[][]) => samples * meanOf(lists.map((list) => covarianceOfMeans(list, list)));
    const average = (of: (term: Term) => number) => meanOf(repeats.map((terms) => of(terms[l])));
    const corrections = outputs.map((j) => repeats.map((terms) => termOf(terms, l, j)));
    return {
      samples,
      correction: Float64Array.from(corrections, meanOf),
      variance: varianceOf(corrections),
      plainVariance: varianceOf(outputs.map((j) => repeats.map((terms) => terms[l].fine[j]))),
      cost: average((term) => termCost(term, l, size, cost)) / size,
      logEvidenceRatio: logEvidences[l][0] - (l > 0 ? logEvidences[l - 1][0] : 0),
      effectiveSampleSize: repeats.length * average((term) => term.effectiveSamples),
      acceptance: average((term) => term.acceptance),
    };
  });
  const sumsOf = (j: number) => repeats.map((terms) => terms.reduce((sum, _, l) => sum + termOf(terms, l, j), 0));
  const [logEvidence, logEvidenceError] = logEvidences[sizes.length - 1];
  return {
    standardError: Float64Array.from(outputs, (j) => standardError(sumsOf(j))),
    levels,
    logEvidence,
    logEvidenceError,
  };
}
