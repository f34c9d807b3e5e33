/** The remedy for a number that may be a code for a missing reading. */
export const ifMissing = (y: number): string => `If it stands for none, give --missing=${y}.`;

export function refuseCount(y: number, family: string): string | undefined {
  if (Number.isInteger(y) && y >= 0) return undefined;
  const remedy = y > 0 ? "For amounts, try --likelihood gamma, or tweedie if some are 0." : ifMissing(y);
  return `${y} is no count, as --likelihood ${family} needs. ${remedy}`;
}

export function refuseSuccesses(y: number, trials: number): string | undefined {
  if (!Number.isInteger(trials) || trials < 1) {
    return `${trials} is no number of trials: --likelihood binomial needs a whole number from 1 on. Correct the --trials column, or leave the row out.`;
  }
  if (Number.isInteger(y) && y >= 0 && y <= trials) return undefined;
  const cause = `${y} is no count of successes, as --likelihood binomial needs.`;
  if (!(y > 0)) return `${cause} ${ifMissing(y)}`;
  if (!Number.isInteger(y)) {
    return `${cause} If it is a proportion, give the successes instead, and name the column of their trials with --trials.`;
  }
  return trials === 1
    ? `${y} is neither 0 nor 1, as --likelihood binomial needs for one trial. If it counts successes, name the column of their trials with --trials.`
    : `${y} successes are more than the ${trials} trials. Are the two columns swapped? ${ifMissing(y)}`;
}

export function refusePositive(y: number): string | undefined {
  if (y > 0 && y < Infinity) return undefined;
  const zeros = y === 0 ? "For amounts with true zeros, try --likelihood tweedie. " : "";
  return `${y} is no positive amount, as --likelihood gamma needs. ${zeros}${ifMissing(y)}`;
}

export const refuseAmount = (y: number): string | undefined =>
  y >= 0 && y < Infinity ? undefined : `${y} is no amount of 0 or more, as --likelihood tweedie needs. ${ifMissing(y)}`;
