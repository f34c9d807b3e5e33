// What can be wrong with a hierarchy. Each warning gives the finding, its figure and a remedy.
import { counted, short } from "../words.js";
import type { LevelSummary } from "./findings.js";
import { ratesOf } from "./rates.js";

const COUPLING = "Check that the two levels of a pair get the same random input";

/** Of variances that do not fall, and of too few levels or samples to tell. */
export function levelWarnings(levels: readonly LevelSummary[]): string[] {
  const warnings: string[] = [];
  if (levels.length === 1) warnings.push("With one level the bias and the rates are unknown. Use three or more.");
  if (levels.length === 2)
    warnings.push("With two levels the rates are unknown, and the bias assumes that each level halves the error.");
  const lone = levels.findIndex(({ variance }) => Number.isNaN(variance));
  if (lone >= 0) warnings.push(`Level ${lone} has too few samples for a variance, so the standard error is unknown.`);
  if (levels[0].variance === 0)
    warnings.push(
      `All ${counted(levels[0].samples, "sample")} of level 0 gave the same value, so the standard error may be far too small. If the outcome is rare, raise pilot.`,
    );
  const useless = levels.findIndex(({ variance, plainVariance }, l) => l > 0 && variance > plainVariance);
  const { beta } = ratesOf(levels);
  const isRounding = !(levels[levels.length - 1].variance > 1e-16 * levels[0].variance);
  if (useless > 0) {
    const { variance, plainVariance } = levels[useless];
    warnings.push(
      `The variances do not fall: level ${useless}'s correction has ${short(variance)}, and its outputs alone ${short(plainVariance)}. ${COUPLING}, or start from a finer level.`,
    );
  } else if (beta < 0.2 && !isRounding) {
    const variances = levels.slice(1).map(({ variance }) => short(variance));
    warnings.push(
      `The variances do not fall: from level 1 on they are ${variances.join(", ")}. ${COUPLING}, and that the finer levels resolve it.`,
    );
  }
  return warnings;
}

/** One level's outputs, as seen by one set of samples. */
export interface Sighting {
  readonly value: Float64Array;
  /** The value's variance, times `samples`. */
  readonly variance: Float64Array;
  readonly samples: number;
}

/**
 * The sum telescopes only if a level has one law as the fine member of its own pairs and as the coarse member of the
 * next level's. Both sightings then have one variance, of which few samples tend to see too little, so the larger serves.
 */
export function consistencyWarnings(level: number, asFine: Sighting, asCoarse: Sighting): string[] {
  const scores = asFine.value.map((value, j) => {
    const gap = Math.abs(value - asCoarse.value[j]);
    const variance = Math.max(asFine.variance[j], asCoarse.variance[j] || 0);
    return gap > 1e-9 * Math.abs(value) ? gap / Math.sqrt(variance * (1 / asFine.samples + 1 / asCoarse.samples)) : 0;
  });
  const worst = scores.reduce((best, score, j) => (score > scores[best] ? j : best), 0);
  // Among many outputs, one is far out by chance.
  if (!(scores[worst] ** 2 > 16 + 4 * Math.log(scores.length))) return [];
  const [fine, coarse] = [asFine, asCoarse].map(({ value }) => short(value[worst], 4));
  return [
    `The levels fail the consistency check: level ${level} gives ${fine} in its own samples and ${coarse} in those of level ${level + 1}, ${short(scores[worst], 2)} standard errors apart. The estimate is biased. The coarse input of a pair must have the law of that level's own draws.`,
  ];
}
