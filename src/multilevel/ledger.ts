// What a run has spent, and what it had to try again.
import type { Retry, SpanReport } from "./simulator.js";

interface Times {
  readonly evaluations: number[];
  readonly seconds: number[];
}

/** Plain data, which goes into checkpoints. */
export interface Ledger {
  readonly warm: Times;
  /** Of spans that may have set a level up. */
  readonly cold: Times;
  /** The first few. */
  readonly retried: Retry[];
  retries: number;
}

const MOST_LISTED = 100;

export const newLedger = (): Ledger => ({
  warm: { evaluations: [], seconds: [] },
  cold: { evaluations: [], seconds: [] },
  retried: [],
  retries: 0,
});

export function noteRetry(ledger: Ledger, retry: Retry): void {
  if (ledger.retries++ < MOST_LISTED) ledger.retried.push(retry);
}

export function noteSpan(ledger: Ledger, report: SpanReport): void {
  const { evaluations, seconds } = report.cold ? ledger.cold : ledger.warm;
  report.evaluations.forEach((count, level) => {
    evaluations[level] = (evaluations[level] ?? 0) + count;
    seconds[level] = (seconds[level] ?? 0) + report.seconds[level];
  });
  for (const retry of report.retried) noteRetry(ledger, retry);
}

/** The mean seconds of an evaluation. A level that has had none continues the growth below it, or else takes 4 times. */
export function measuredCost(ledger: Ledger, level: number): number {
  const times = [ledger.warm, ledger.cold].find(({ evaluations }) => evaluations[level] > 0);
  if (times) return Math.max(times.seconds[level] / times.evaluations[level], 1e-9);
  if (level === 0) return 1e-9;
  const below = measuredCost(ledger, level - 1);
  return below * (level > 1 ? Math.max(below / measuredCost(ledger, level - 2), 1) : 4);
}
