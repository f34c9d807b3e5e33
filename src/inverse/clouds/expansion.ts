// A field on a cloud as Σ a_n φ_n + Σ μ_l ψ_l: modes of a Laplacian, and harmonic functions that carry its boundary values.
import { dotProduct } from "../../numerics/small-matrix.js";
import type { Workspace } from "../../sparse/workspace.js";
import { neighbourGraph, pointsAmong, type Cloud } from "./cloud.js";
import type { HarmonicExtension } from "./elliptic.js";
import { selfTunedModes, type Mode } from "./spectrum.js";

export const productsWith = (columns: readonly Float64Array[], x: Float64Array): Float64Array =>
  new Float64Array(columns.length).map((_, k) => dotProduct(columns[k], x));

/** A curve is tuned to a point's two neighbours along it, and the kernel has died away at twelve on each side. */
const [CURVE_TUNING, CURVE_NEIGHBOURS] = [2, 25];

/** The lowest modes of one piece of the boundary, taken as a cloud of its own. An end of a curve has the one value 1. */
export function pieceModes({ graph }: Cloud, piece: Int32Array, count: number, workspace: Workspace): Mode[] {
  if (piece.length === 1) return [{ value: 0, vector: Float64Array.of(1) }];
  const own = neighbourGraph(pointsAmong(graph.points, piece), CURVE_NEIGHBOURS);
  return selfTunedModes(own, { size: piece.length, tuning: CURVE_TUNING, count }, workspace);
}

/** The harmonic functions that equal each piece's modes there, and are 0 on the other pieces. */
export function boundaryColumns(
  { size, boundaries }: Cloud,
  harmonic: HarmonicExtension,
  modes: readonly (readonly Mode[])[],
): Float64Array[] {
  return modes.flatMap((ofPiece, k) =>
    ofPiece.map(({ vector }) => {
      const held = new Float64Array(size);
      boundaries[k].forEach((point, i) => (held[point] = vector[i]));
      return harmonic.apply(held);
    }),
  );
}

/** √c (τ + λ_n)^(−s/2) φ_n, where c makes the variance 1 on average over the points. */
export function maternColumns(modes: readonly Mode[], tau: number, power: number): Float64Array[] {
  const weights = modes.map(({ value }) => ((tau + modes[0].value) / (tau + value)) ** (power / 2));
  const total = modes.reduce((sum, { vector }, n) => sum + weights[n] ** 2 * dotProduct(vector, vector), 0);
  return modes.map(({ vector }, n) => vector.map((entry) => entry * weights[n] * Math.sqrt(vector.length / total)));
}
