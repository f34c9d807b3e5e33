// The solution given the readings. With LLᵀ the covariance of their mean and G = CPᵀL⁻ᵀ, its mean gains GL⁻¹ times the
// innovation, and its covariance loses GGᵀ.
import type { Kernels } from "../../dense/kernels.js";
import { matrix, rowRange, type Matrix } from "../../dense/matrix.js";
import { productOf } from "../../dense/orthonormal.js";
import { joinArrays } from "../../numerics/arrays.js";
import { stepped } from "../newton-cg.js";
import { blocksOf, type Pause } from "./sensing.js";
import type { SolutionPrior } from "./solution-prior.js";

/** `cross` is CPᵀ, and is overwritten. `explained` is what each variance loses. */
export async function conditioned(
  { mean }: SolutionPrior,
  { cross, factor, innovation }: { cross: Matrix; factor: Matrix; innovation: Float64Array },
  kernels: Kernels,
  pause: Pause,
) {
  const { rows: size, columns: readings, data } = cross;
  const [white, explained] = [matrix(1, readings, innovation.slice()), new Float64Array(size)];
  kernels.trsm(factor, true, white);
  for (const { first, count } of blocksOf(size, readings)) {
    await pause(first / size);
    kernels.trsm(factor, true, rowRange(cross, first, first + count));
    for (let j = 0; j < readings; j++)
      for (let i = first; i < first + count; i++) explained[i] += data[j * size + i] ** 2;
  }
  return { mean: stepped(mean, 1, productOf(kernels, cross, false, white, true).data), explained };
}

/** Posterior variances that the selected inverse gives must be within this share of the exact ones, where that is tried. */
const TRUSTED = 1e-3;
const TRIED_UNKNOWNS = 16;

/** The precision of u is ill-conditioned, so its selected inverse is tried where the data leave least of the variance. */
function soundInversion(prior: SolutionPrior, explained: Float64Array): Float64Array | undefined {
  const found = prior.variancesByInversion();
  if (!found) return undefined;
  const tried = Array.from(found.keys())
    .filter((i) => found[i] !== 0)
    .sort((i, j) => explained[j] / found[j] - explained[i] / found[i])
    .slice(0, TRIED_UNKNOWNS);
  const isSound = (exact: number, k: number) =>
    Math.abs(found[tried[k]] - exact) <= TRUSTED * (exact - explained[tried[k]]);
  return tried.length === 0 || prior.variancesAt(tried).every(isSound) ? found : undefined;
}

/** `solved` holds those of the first unknowns that have had a solve each, block by block, and gains the others. */
export async function priorVariances(
  prior: SolutionPrior,
  explained: Float64Array,
  solved: Float64Array[],
  pause: Pause,
) {
  const [{ size }, done] = [prior, solved.reduce((sum, { length }) => sum + length, 0)];
  await pause(done / size);
  const inverted = done === 0 && soundInversion(prior, explained);
  if (inverted) return inverted;
  for (const { first, count } of done < size ? blocksOf(size - done, size) : []) {
    solved.push(prior.variancesAt(Array.from({ length: count }, (_, k) => done + first + k)));
    await pause((done + first + count) / size);
  }
  return joinArrays(solved);
}
