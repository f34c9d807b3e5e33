import { normalQuantile } from "../../numerics/special.js";

/** A law known by its distribution function. */
export interface Distribution {
  below(y: number): number;
  readonly discrete: boolean;
  /** Whether no reading is negative. */
  readonly positive: boolean;
  /** No reading is greater. */
  readonly most: number;
}

/** A guess at a quantile, and at its change for each unit of the normal score. */
export interface Start {
  readonly value: number;
  readonly spread: number;
}

/** A continuous quantile is taken when its normal score is this near. */
const TOLERANCE = 1e-5;

/**
 * The least y with P(Y ≤ y) ≥ p, for 0 < p < 1. The normal score of P(Y ≤ y) is nearly linear in t, which is y or, for
 * positive readings, its logarithm. So secants are taken there, and bisection takes over when they stop closing in.
 */
export function searchQuantile({ below, discrete, positive, most }: Distribution, p: number, start: Start): number {
  if (!discrete && below(0) >= p && (positive || below(-Number.MIN_VALUE) < p)) return 0;
  const shift = discrete ? 1 : 0;
  const toLine = (y: number): number => (positive ? Math.log(Math.max(y + shift, Number.MIN_VALUE)) : y);
  const fromLine = (t: number): number => (positive ? Math.exp(t) - shift : t);
  const score = normalQuantile(p);
  // Always P(Y ≤ low) < p ≤ P(Y ≤ high).
  let low = positive ? -shift : -Infinity;
  let high = most;
  let y = discrete ? Math.round(start.value) : start.value;
  let reach = positive ? Math.min(2, start.spread / (Math.max(y, 0) + shift)) : start.spread;
  if (!(reach > 0 && reach < Infinity)) reach = 1;
  let slope = 1 / reach;
  let lastT = NaN;
  let lastGap = NaN;
  let slowRounds = 0;
  for (;;) {
    y = Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, y));
    if (discrete) y = Math.max(low + 1, Math.min(high - 1, Math.ceil(y)));
    if (!(y > low && y < high)) y = low / 2 + high / 2;
    if (!(y > low && y < high)) return high;
    const reached = below(y);
    if (reached < p) low = y;
    else high = y;
    if (discrete && high - low <= 1) return high;
    const gap = normalQuantile(reached) - score;
    if (!discrete && Math.abs(gap) < TOLERANCE) return y;
    const t = toLine(y);
    if (!Number.isNaN(lastT)) slope = (gap - lastGap) / (t - lastT);
    slowRounds = Math.abs(gap) < 0.5 * Math.abs(lastGap) ? 0 : slowRounds + 1;
    const secant = t - gap / slope;
    const from = positive && low === -shift ? -Infinity : toLine(low);
    const to = toLine(high);
    const trusted = slowRounds < 3 && secant > from && secant < to;
    if (to - from < Infinity) y = fromLine(trusted ? secant : from / 2 + to / 2);
    else {
      reach = Math.max(3 * reach, 1e-12 * Math.abs(t));
      y = fromLine(trusted && Math.abs(secant - t) < reach ? secant : t + (reached < p ? reach : -reach));
    }
    lastT = t;
    lastGap = gap;
  }
}
