// White noise on nested cells (Fairbanks, Villa and Vassilevski, "Multilevel hierarchical decomposition of finite element
// white noise with application to multilevel Markov chain Monte Carlo"). It is kept as the standard normal ξ = W^(−½) b,
// where b holds the noise's integral over each cell. With S = W^½ P W_coarse^(−½), whose columns are orthonormal, the
// restriction Pᵀb is Sᵀξ, and the paper's Πᵀ is S.
import type { Hierarchy } from "./hierarchy.js";
import { lazily } from "../lazily.js";

export interface NestedNoise {
  /** Sᵀξ */
  restrict(level: number, noise: Float64Array): Float64Array;
  /** S·coarse + (I − S Sᵀ)·fresh */
  refine(level: number, coarse: Float64Array, fresh: Float64Array): Float64Array;
  /** Orthogonal parts that add up to the noise: what level 0 sees of it, and what each finer level adds. */
  scales(level: number, noise: Float64Array): Float64Array[];
}

export function nestedNoise({ at, cells }: Hierarchy): NestedNoise {
  const shares = lazily((level) => {
    const [{ volume, parent }, coarse] = [at(level), at(level - 1)];
    return volume.map((own, c) => Math.sqrt(own / coarse.volume[parent[c]]));
  });
  function restrict(level: number, noise: Float64Array): Float64Array {
    const [{ parent }, share, coarse] = [at(level), shares(level), new Float64Array(cells(level - 1))];
    for (let c = 0; c < share.length; c++) coarse[parent[c]] += share[c] * noise[c];
    return coarse;
  }
  function refine(level: number, coarse: Float64Array, fresh: Float64Array): Float64Array {
    const [{ parent }, share, seen, noise] = [at(level), shares(level), restrict(level, fresh), fresh.slice()];
    for (let c = 0; c < share.length; c++) noise[c] += share[c] * (coarse[parent[c]] - seen[parent[c]]);
    return noise;
  }
  function scales(level: number, noise: Float64Array): Float64Array[] {
    if (level === 0) return [noise];
    const lifted = scales(level - 1, restrict(level, noise)).map((part) =>
      refine(level, part, new Float64Array(noise.length)),
    );
    return [...lifted, refine(level, new Float64Array(cells(level - 1)), noise)];
  }
  return { restrict, refine, scales };
}
