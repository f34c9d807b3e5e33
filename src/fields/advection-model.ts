// Pereira, "A note on spatio-temporal random fields on meshed surfaces defined from advection-diffusion SPDEs":
//
//     ∂Z/∂t + (P(−Δ)Z + ∇·(γZ))/c = (τ/√c)·f(−Δ)·white noise.
//
// The unknowns are x = C^½z for the lumped mass C, so that every matrix X becomes C^−½ X C^−½.
import { InputError } from "../errors.js";
import { seriesOf, type Series } from "../krylov/chebyshev.js";
import { assemble, massOf, stiffnessOf, type Elements } from "../mesh/assembly.js";
import { cornersOf, distance, dot, norm, type Vector } from "../mesh/mesh.js";
import { cornerGradients } from "../mesh/simplices.js";
import { analyseLu, type LuAnalysis } from "../sparse/lu.js";
import { diagonalOf, entryColumns, findEntry, multiplySparse, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { largestEigenvalue, pencilOf } from "./pencil.js";

/** A positive function of the Laplacian, and its reciprocal. */
export type Filter = Readonly<Record<"forth" | "back", Series>>;

/** x′ = Γ⁻¹(carry·x + noise·w). An exact step has no Γ, and an implicit Euler step no carry. */
export interface Step {
  readonly noise: Filter;
  readonly carry?: Series;
  readonly implicit?: { readonly matrix: SparseMatrix; readonly analysis: LuAnalysis };
}

/** Plain data. */
export interface AdvectionModel {
  readonly kind: "advection";
  readonly rootMass: Float64Array;
  readonly laplacian: SparseMatrix;
  readonly initial: Filter;
  /** One for each distinct length of a step, and which of them each step takes. */
  readonly kinds: readonly Step[];
  readonly steps: Int32Array;
}

export interface AdvectionTerms {
  /** The coefficients of P, from the constant on. */
  readonly diffusion: readonly number[];
  readonly timeScale: number;
  readonly tau: number;
  noise(lambda: number): number;
  /** By default that of the stationary field without flow. */
  initial?(lambda: number): number;
  /** In each triangle. */
  readonly flow?: readonly Vector[];
  readonly streamline: boolean;
  /** Without flow, whether the steps are exact. */
  readonly exact: boolean;
}

/** B_ij = −∫ψ_j γ·∇ψ_i, and the streamline diffusion h∫(γ·∇ψ_i)(γ·∇ψ_j)/|γ| for each triangle's longest edge h. */
export function transportOf(
  elements: Elements,
  flow: readonly Vector[],
): Record<"advection" | "streamline", Float64Array> {
  const slopesOn = (c: number) => cornerGradients(elements, c).map((gradient) => dot(flow[c], gradient));
  const advection = assemble(elements, (c) => {
    const slopes = slopesOn(c);
    return (i) => -slopes[i] / 3;
  });
  const streamline = assemble(elements, (c) => {
    const [slopes, corners] = [slopesOn(c), cornersOf({ vertices: elements.vertices, triangles: elements.cells }, c)];
    const weight =
      Math.max(...corners.map((corner, k) => distance(corner, corners[(k + 1) % 3]))) / (norm(flow[c]) || Infinity);
    return (i, j) => weight * slopes[i] * slopes[j];
  });
  return { advection, streamline };
}

/** Σ coefficients[k]·aᵏ, on the pattern of the highest power and at least that of a. */
export function polynomialOf(a: SparseMatrix, coefficients: readonly number[]): SparseMatrix {
  const all = coefficients.length > 1 ? coefficients : [...coefficients, 0];
  let sum = { ...a, value: a.value.map((value) => value * all[all.length - 1]) };
  for (let k = all.length - 2; ; k--) {
    for (let i = 0; i < a.size; i++) sum.value[findEntry(sum, i, i)] += all[k];
    if (k === 0) return sum;
    sum = multiplySparse(sum, a) as typeof sum;
  }
}

export function advectionModel(elements: Elements, terms: AdvectionTerms, lengths: readonly number[]): AdvectionModel {
  const { diffusion, timeScale, tau, noise, flow } = terms;
  const { pattern } = elements;
  const [mass, stiffness, columns] = [massOf(elements, "lumped"), stiffnessOf(elements), entryColumns(pattern)];
  const rootMass = diagonalOf({ ...pattern, value: mass }).map(Math.sqrt);
  const scaled = (values: Float64Array) =>
    values.map((value, p) => value / (rootMass[pattern.row[p]] * rootMass[columns[p]]));
  const laplacian = { ...pattern, value: scaled(stiffness) };
  const largest = largestEigenvalue(pencilOf(pattern, mass, stiffness));
  const p = (lambda: number) => diffusion.reduceRight((sum, coefficient) => sum * lambda + coefficient, 0);

  function expand(name: string, f: (lambda: number) => number): Series {
    const series = seriesOf(f, largest);
    if (series) return series;
    throw new InputError(
      `${name} must be positive and smooth for eigenvalues from 0 to ${largest.toPrecision(3)}. If it is, the mesh's finest cells are too small against the range.`,
    );
  }
  const filterOf = (name: string, f: (lambda: number) => number): Filter => ({
    forth: expand(name, (lambda) => (f(lambda) > 0 ? f(lambda) : NaN)),
    back: expand(name, (lambda) => 1 / f(lambda)),
  });
  const stationary = (lambda: number) => (tau * noise(lambda)) / Math.sqrt(2 * p(lambda));
  const transport = flow && transportOf(elements, flow);
  const moving =
    transport &&
    scaled(transport.advection.map((value, e) => value + (terms.streamline ? transport.streamline[e] : 0)));
  let analysis: LuAnalysis | undefined;

  function stepOf(length: number): Step {
    const h = length / timeScale;
    if (terms.exact) {
      const fresh = (lambda: number) => stationary(lambda) * Math.sqrt(-Math.expm1(-2 * h * p(lambda)));
      return { noise: filterOf("noise", fresh), carry: expand("diffusion", (lambda) => Math.exp(-h * p(lambda))) };
    }
    const matrix = polynomialOf(
      laplacian,
      diffusion.map((coefficient, k) => Number(k === 0) + h * coefficient),
    );
    moving?.forEach((value, e) => (matrix.value[findEntry(matrix, pattern.row[e], columns[e])] += h * value));
    const implicit = { matrix, analysis: (analysis ??= analyseLu(matrix)) };
    return { noise: filterOf("noise", (lambda) => tau * Math.sqrt(h) * noise(lambda)), implicit };
  }

  const rounded = lengths.map((length) => Number(length.toPrecision(12)));
  const distinct = [...new Set(rounded)];
  const steps = Int32Array.from(rounded, (length) => distinct.indexOf(length));
  const kinds = distinct.map(stepOf);
  return {
    kind: "advection",
    rootMass,
    laplacian,
    initial: filterOf("initial", terms.initial ?? stationary),
    kinds,
    steps,
  };
}
