// What can be wrong with chains and with weighted samples. Each warning gives the finding, its figure and a remedy.
import { short } from "../../words.js";

export const FEWEST_EFFECTIVE = 100;
const [MAX_R_HAT, LEAST_ACCEPTANCE] = [1.05, 0.05];

export const effectiveSizeWarnings = (size: number, of: string, remedy: string): string[] =>
  size >= FEWEST_EFFECTIVE
    ? []
    : [`The effective sample size of ${of} is only ${short(size)}, so the standard error is itself unsure. ${remedy}`];

type Sign = "acceptance" | "splitRHat" | "effectiveSampleSize";

/** `of` names the chains, and each figure is the worst among them. */
export function chainWarnings(
  of: string,
  { acceptance, splitRHat, effectiveSampleSize }: Readonly<Record<Sign, number>>,
  remedies: Readonly<Record<Sign, string>>,
): string[] {
  const warnings: string[] = [];
  if (acceptance < LEAST_ACCEPTANCE)
    warnings.push(
      `The acceptance of ${of} is as low as ${short(100 * acceptance, 2)}%, so the results may be far off. ${remedies.acceptance}`,
    );
  if (!(splitRHat <= MAX_R_HAT))
    warnings.push(`The split R-hat of ${of} is ${short(splitRHat)}, so they disagree. ${remedies.splitRHat}`);
  return [...warnings, ...effectiveSizeWarnings(effectiveSampleSize, of, remedies.effectiveSampleSize)];
}
