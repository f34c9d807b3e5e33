// The metric G = I + JᵀJ at one position, held densely. J is the Jacobian of the whitened residual r, so this is the
// Fisher information plus the prior's precision.
import { DerivativeError } from "../../errors.js";
import { apply, choleskyRows, dotProduct, square, type Square, type Vector } from "../../numerics/small-matrix.js";
import type { Site } from "../target.js";
import { slopedPlaceOf, type SlopedPlace } from "./place.js";

export interface Metric {
  /** The rows of L, where G = LLᵀ, each up to its diagonal entry. */
  readonly factor: Square;
  readonly inverse: Square;
  /** Γ[i][j][k] = Σ_d ∂r_d/∂z_i · ∂²r_d/∂z_j∂z_k, Christoffel's symbols of the first kind. Empty unless asked for. */
  readonly symbols: readonly Square[];
}

export interface CurvedPlace extends SlopedPlace {
  readonly metric: Metric;
}

/** The Jacobian is so large that rounding has lost the prior's part of the metric. */
export class MetricError extends DerivativeError {}

const unit = (size: number, k: number) => new Float64Array(size).with(k, 1);

/** By rows or by columns, whichever are fewer. */
async function jacobianColumns({ position, residual, jvp, vjp }: Site): Promise<Float64Array[]> {
  const [size, outputs, lines]: [number, number, Float64Array[]] = [position.length, residual.length, []];
  for (let k = 0; k < Math.min(size, outputs); k++)
    lines.push(await (size < outputs ? jvp(unit(size, k)) : vjp(unit(outputs, k))));
  return size < outputs ? lines : Array.from(position, (_, i) => residual.map((_, d) => lines[d][i]));
}

/** From the Hessian of each datum, or of each column's weighted sum of the data, whichever are fewer. */
async function symbolsOf({ hvp }: Site, columns: readonly Float64Array[]): Promise<Square[]> {
  const [size, outputs, hessians]: [number, number, number[][][]] = [columns.length, columns[0].length, []];
  for (const weights of size < outputs ? columns : Array.from(columns[0], (_, d) => unit(outputs, d))) {
    const rows: number[][] = [];
    for (let j = 0; j < size; j++) rows.push(Array.from(await hvp(weights, unit(size, j))));
    hessians.push(rows);
  }
  if (size < outputs) return hessians;
  return columns.map((column) => square(size, (j, k) => column.reduce((sum, w, d) => sum + w * hessians[d][j][k], 0)));
}

/** (LLᵀ)⁻¹ = L⁻ᵀL⁻¹ */
function inverseOf(factor: Square): Square {
  const columns = factor.map((_, j) => {
    const x: number[] = [];
    factor.forEach((row, i) => x.push(i < j ? 0 : (Number(i === j) - dotProduct(x, row)) / row[i]));
    return x;
  });
  return columns.map((column) => apply(columns, column));
}

export async function metricAt(site: Site, withSymbols: boolean): Promise<Metric> {
  const columns = await jacobianColumns(site);
  const factor = choleskyRows(square(columns.length, (i, j) => Number(i === j) + dotProduct(columns[i], columns[j])));
  if (factor.length < columns.length) throw new MetricError("The metric is too large for working precision.");
  return { factor, inverse: inverseOf(factor), symbols: withSymbols ? await symbolsOf(site, columns) : [] };
}

export const curvedPlaceOf = async (site: Site, metric: Metric): Promise<CurvedPlace> => ({
  ...(await slopedPlaceOf(site)),
  metric,
});

export const halfLogDeterminant = ({ factor }: Metric): number =>
  factor.reduce((sum, row, i) => sum + Math.log(row[i]), 0);

/** Lξ, which has the covariance G if ξ is standard normal. */
export const coloured = ({ factor }: Metric, noise: ArrayLike<number>): number[] => apply(factor, noise);

/** xᵀGx = |Lᵀx|² */
export function squaredLength({ factor }: Metric, x: Vector): number {
  const turned = x.map((_, j) => factor.reduce((sum, row, i) => (i < j ? sum : sum + row[j] * x[i]), 0));
  return dotProduct(turned, turned);
}

/** Row k is (∂G/∂z_k)v, since ∂G_ij/∂z_k = Γ[i][j][k] + Γ[j][i][k]. */
export const metricChange = ({ symbols }: Metric, v: Vector): Square =>
  square(v.length, (k, i) => v.reduce((sum, vj, j) => sum + (symbols[i][j][k] + symbols[j][i][k]) * vj, 0));

/** The gradient of ½ log det G, which is ½ tr(G⁻¹ ∂G/∂z_k). */
export const volumeGradient = ({ symbols, inverse }: Metric): number[] =>
  symbols.map((_, k) => symbols.reduce((sum, symbol, i) => sum + dotProduct(inverse[i], symbol[k]), 0));
