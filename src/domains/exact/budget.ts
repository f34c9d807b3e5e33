import { decide, sumOver } from "../../../runtime/collectives.js";
import { HEADROOM, processBytes, type MemoryLimit } from "../memory.js";
import type { Substructuring } from "./substructuring.js";

export interface Loaded {
  /** The least memory in which the job would fit. The rest holds only if the limit is no less. */
  readonly needed: number;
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

/** Keeps as many of a solver's factors as the limit allows. `otherBytes` is what this rank holds besides. */
export function fitWithin(solver: Substructuring, limit: MemoryLimit, otherBytes: number): Loaded {
  const { communicator } = solver.spread;
  const sum = (values: readonly number[]) => values.reduce((a, b) => a + b);
  const { share, ...loaded } = decide(communicator, { ...solver.workload(), otherBytes }, (ranks) => {
    const [most, least] = (["bytes", "leastBytes"] as const).map((name) =>
      processBytes(
        limit,
        ranks.map((rank) => rank[name] + rank.otherBytes),
      ),
    );
    const usable = (1 - HEADROOM) * limit.bytes;
    const operations = ranks.map((rank) => rank.operations);
    return {
      share: Math.max(
        ...most.map((bytes, k) => (bytes > usable ? Math.min(1, (bytes - usable) / (bytes - least[k])) : 0)),
      ),
      needed: Math.max(...least) / (1 - HEADROOM),
      parts: solver.parts,
      nonzeros: sum(ranks.map(({ nonzeros }) => nonzeros)),
      operations: sum(operations),
      longestOperations: Math.max(...operations),
      bytes: Math.min(usable, Math.max(...most)),
    };
  });
  return { ...loaded, repeated: share > 0 ? sumOver(communicator, solver.economise(share)) / loaded.operations : 0 };
}
