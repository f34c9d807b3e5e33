import { decide } from "../../../runtime/collectives.js";
import { factorLength } from "../../sparse/factor.js";
import type { Blocking } from "../krylov/krylov-solver.js";
import { HEADROOM, processBytes, type MemoryLimit } from "../memory.js";
import type { Patches } from "../krylov/patches.js";
import { lengthOf } from "../spread.js";

/** How RBMC stays within a limit. None of it changes a result by more than rounding. */
export interface MemoryPlan {
  /** The least memory in which the job would fit. The rest holds only if the limit is no less. */
  readonly needed: number;
  readonly blocking: Blocking;
  /** The draws that are held at once. The patches are factored again for each such round. */
  readonly round: number;
  /** The foreseen peak of the largest process without the Lanczos basis, and what each of its vectors adds. */
  readonly bytes: number;
  readonly basisBytes: number;
  readonly patches: number;
  /** On the busiest rank: the operations of factoring its patches, and the entries of those factors. */
  readonly operations: number;
  readonly nonzeros: number;
}

/** The blocks that an iteration and its exchanges work in, besides the basis. */
const WORK_BLOCKS = 9;
const LEAST = { rows: 2, round: 8, stored: 1 };
const MOST = { rows: 8, round: 128, stored: 200 };

/** `otherBytes` is what this rank holds besides its vectors, its records of the inverse and its patches. */
export function planMemory(patches: Patches, samples: number, limit: MemoryLimit, otherBytes: number): MemoryPlan {
  const { stencil, spread, sparse } = patches.system;
  let [largest, widest, operations, nonzeros] = [0, 0, 0, 0];
  for (const patch of patches.own) {
    const analysis = patches.analysisOf(patch);
    // An entry has its value, and its indices in up to three analyses and while one is made.
    const work = analysis.stackLength + 2 * analysis.largestPanel + 8 * analysis.entryTarget.length;
    largest = Math.max(largest, factorLength(analysis) + work);
    widest = Math.max(widest, analysis.size + lengthOf(patch.outer) * patch.footprint.nodes.length);
    operations += analysis.operations;
    nonzeros += analysis.nonzeros;
  }
  const records =
    lengthOf(spread.own) * stencil.keptSlots +
    patches.records.copies(stencil.keptSlots) +
    patches.records.copies(stencil.dataSlots);
  const own = {
    fixed: otherBytes + 8 * (largest + records + spread.size * (3 * (spread.border - sparse) + 10)),
    vector: 8 * spread.size,
    // A draw is copied on its way into a window, and again into a patch.
    draw: 8 * (spread.size + 2 * patches.vectors.copies(stencil.nodes) + widest),
    operations,
    nonzeros,
  };

  return decide(spread.communicator, own, (ranks) => {
    const bytesWith = ({ rows, round, stored }: typeof LEAST) =>
      Math.max(
        ...processBytes(
          limit,
          ranks.map(({ fixed, vector, draw }) => fixed + vector * rows * (WORK_BLOCKS + stored) + draw * round),
        ),
      );
    const plan = { ...LEAST, round: Math.min(samples, LEAST.round) };
    const needed = bytesWith(plan) / (1 - HEADROOM);
    const raise = (name: keyof typeof plan, most: number, step = 1) => {
      while (
        plan[name] + step <= most &&
        bytesWith({ ...plan, [name]: plan[name] + step }) <= (1 - HEADROOM) * limit.bytes
      )
        plan[name] += step;
    };
    // In the order of what saves the most time.
    raise("round", Math.min(samples, 32));
    raise("stored", 20);
    raise("rows", MOST.rows, 2);
    raise("round", Math.min(samples, MOST.round));
    raise("stored", MOST.stored);
    const bytes = bytesWith({ ...plan, stored: 0 });
    return {
      needed,
      blocking: { rows: plan.rows, mostStored: plan.stored },
      round: Math.ceil(samples / Math.ceil(samples / plan.round)),
      bytes,
      basisBytes: bytesWith({ ...plan, stored: 1 }) - bytes,
      patches: patches.count,
      operations: Math.max(...ranks.map((rank) => rank.operations)),
      nonzeros: Math.max(...ranks.map((rank) => rank.nonzeros)),
    };
  });
}
