import type { Bump } from "../../numerics/quadrature.js";
import type { Family, Law } from "./family.js";

/** The standard normal law has 2·10⁻⁹ of its mass beyond this on both sides. */
export const REACH = 6;

/** The shape of p(y | mean + sd z) exp(−z²/2) as a function of z. */
export interface PosteriorBump extends Bump {
  /** Its logarithm, less the law's constant. */
  logAt(z: number): number;
  /** The greatest value of that. */
  readonly height: number;
}

interface Mode {
  readonly centre: number;
  readonly width: number;
  readonly height: number;
}

const terms = new Float64Array(4);

/** Newton's method with halved steps. `logAt` leaves the law's derivatives in `terms`. */
function climb(logAt: (z: number) => number, start: number, sd: number): Mode {
  let centre = start;
  let height = logAt(centre);
  let width = 1;
  if (!Number.isFinite(height)) return { centre: 0, width, height: -Infinity };
  // Down the side of an exponential, a step moves η by about 1, and e^η is finite for η < 710.
  for (let round = 0; round < 1000; round++) {
    const curvature = 1 + sd * sd * Math.max(0, -terms[2]);
    let step = (sd * terms[1] - centre) / curvature;
    if (!Number.isFinite(step)) break;
    width = 1 / Math.sqrt(curvature);
    if (Math.abs(step) < 0.05 * width) break;
    let reached = logAt(centre + step);
    while (!(reached > height) && Math.abs(step) > 1e-9 * width) reached = logAt(centre + (step /= 2));
    if (!(reached > height)) break;
    centre += step;
    height = reached;
  }
  // The curvature misses a kink, or a steep side next to a flat top.
  for (let round = 0; round < 20 && Math.min(logAt(centre - width), logAt(centre + width)) < height - 1.5; round++) {
    width /= 2;
  }
  return { centre, width, height };
}

/**
 * The built-in laws are log-concave in η, so there is one mode. With heavy tails there may be two: one near the mean of
 * η, and one near what the reading alone suggests.
 */
export function posteriorBump(
  family: Family,
  law: Law,
  y: number,
  mean: number,
  sd: number,
  trials: number,
): PosteriorBump {
  const logAt = (z: number): number => {
    law.terms(y, mean + sd * z, trials, terms);
    return terms[0] - 0.5 * z * z;
  };
  const guess = (family.guess(y, trials) - mean) / sd;
  if (family.link !== "own") {
    const { centre, width, height } = climb(logAt, logAt(guess) > logAt(0) ? guess : 0, sd);
    return { centre, width, height, from: centre, to: centre, logAt };
  }
  const both = [climb(logAt, 0, sd), climb(logAt, guess, sd)];
  const height = Math.max(both[0].height, both[1].height);
  const modes = both.filter((mode) => mode.height >= height - 30).sort((a, b) => a.width - b.width);
  const centres = modes.map((mode) => mode.centre);
  return { ...modes[0], height, from: Math.min(...centres) - REACH, to: Math.max(...centres) + REACH, logAt };
}
