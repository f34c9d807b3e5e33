import { baselineBytes, requireMemory, type MemoryLimit } from "./memory.js";
import type { PlanOptions } from "./plan.js";
import type { Stencil } from "./stencil.js";
import type { Substructuring } from "./substructuring.js";

export interface Budget {
  readonly limit: MemoryLimit;
  /** What rank 0 holds besides the solver. */
  readonly otherBytes: number;
  /** For the refusal. */
  readonly job: string;
  readonly remedy: string;
}

export interface Loaded {
  readonly parts: number;
  readonly nonzeros: number;
  /** The operations of one factorisation: in all, and on the busiest rank. */
  readonly operations: number;
  readonly longestOperations: number;
  /** The share of them that each further pass repeats, because those factors are not kept. */
  readonly repeated: number;
  /** The foreseen peak of the largest process. */
  readonly bytes: number;
}

/** Freed arrays linger until the next collection, so a plan leaves this share of the limit unused. */
const HEADROOM = 0.15;

/** Loads a matrix, and keeps as many of its factors as the budget allows. Refuses if even none would be too many. */
export function loadWithin(solver: Substructuring, stencil: Stencil, budget: Budget, plan?: PlanOptions): Loaded {
  const { parts, workloads } = solver.load(stencil, plan);
  const sum = (values: readonly number[]) => values.reduce((a, b) => a + b);
  const processes = (budget.limit.perRank ? workloads.map((workload) => [workload]) : [workloads]).map((ranks, k) => {
    const besides = baselineBytes(ranks.length) + (k === 0 ? budget.otherBytes : 0);
    return {
      most: besides + sum(ranks.map(({ bytes }) => bytes)),
      least: besides + sum(ranks.map(({ leastBytes }) => leastBytes)),
    };
  });
  const needed = Math.max(...processes.map(({ least }) => least)) / (1 - HEADROOM);
  requireMemory(needed, budget.job, budget.remedy, budget.limit.bytes);
  const usable = (1 - HEADROOM) * budget.limit.bytes;
  const share = Math.max(...processes.map(({ most, least }) => (most > usable ? (most - usable) / (most - least) : 0)));
  const operations = workloads.map((workload) => workload.operations);
  return {
    parts,
    nonzeros: sum(workloads.map(({ nonzeros }) => nonzeros)),
    operations: sum(operations),
    longestOperations: Math.max(...operations),
    repeated: share > 0 ? solver.economise(share) / sum(operations) : 0,
    bytes: Math.min(usable, Math.max(...processes.map(({ most }) => most))),
  };
}
