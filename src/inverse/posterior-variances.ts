// The variances of a field whose coordinates have a low-rank Gaussian.
import { sequence } from "../../partitions/graph.js";
import { dotProduct } from "../numerics/small-matrix.js";
import type { Inversion } from "./inversion.js";
import { applyPower, directionOf, type LowRankGaussian } from "./low-rank-gaussian.js";

/** Nodes are computed again until so many in a row have agreed so well, but no more than so many. */
const [IN_A_ROW, AGREEMENT, MOST_NODES] = [8, 1e-3, 200];

/**
 * The prior's variances, less Σ λ/(1 + λ) (Rw)². Where the data leave little, that magnifies any error of the prior's. So
 * the nodes that keep the least are computed again as |G^−½ Rᵀe|², which subtracts no variances but takes a solve each.
 * `error` is the largest relative change among the last of those, and so tells how far to trust the others.
 */
export async function posteriorVariances(
  gaussian: LowRankGaussian,
  prior: Float64Array,
  { target: { root, rootTransposed }, breathe }: Inversion,
): Promise<{ variances: Float64Array; error: number }> {
  const variances = prior.slice();
  for (const [k, lambda] of gaussian.eigenvalues.entries()) {
    await breathe();
    const mode = root(directionOf(gaussian, k));
    for (let i = 0; i < mode.length; i++) variances[i] -= (lambda / (1 + lambda)) * mode[i] ** 2;
  }

  const kept = variances.map((variance, i) =>
    variance === 0 && prior[i] === 0 ? Number.MAX_VALUE : variance / prior[i],
  );
  const suspects = sequence(prior.length).sort((i, j) => kept[i] - kept[j]);
  const errors: number[] = [];
  const latest = () => Math.max(...errors.slice(-IN_A_ROW));
  for (const i of suspects.subarray(0, MOST_NODES)) {
    await breathe();
    const column = applyPower(gaussian, -0.5, rootTransposed(new Float64Array(prior.length).with(i, 1)));
    const exact = dotProduct(column, column);
    errors.push(exact === variances[i] ? 0 : Math.abs(variances[i] / exact - 1));
    variances[i] = exact;
    if (errors.length >= IN_A_ROW && latest() <= AGREEMENT) break;
  }
  return { variances, error: errors.length === prior.length ? 0 : latest() };
}
