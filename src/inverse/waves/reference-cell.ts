// Polynomials on a simplex that are orthonormal in the mean, and the matrices that all cells share.
import { cellRule } from "../../mesh/cell-rules.js";
import { dotProduct, normOf } from "../../numerics/small-matrix.js";

type Rows = readonly (readonly number[])[];

export interface Basis {
  readonly size: number;
  /** Each φ_i at these barycentric coordinates, or its derivative by the coordinate `along`, which is from 1 on. */
  at(place: ArrayLike<number>, along?: number): number[];
}

function powersOf(dimension: number, degree: number): number[][] {
  if (dimension === 0) return degree === 0 ? [[]] : [];
  return Array.from({ length: degree + 1 }, (_, k) =>
    powersOf(dimension - 1, k).map((rest) => [degree - k, ...rest]),
  ).flat();
}

/** Gram-Schmidt, twice over, on monomials about the centre. They rise in degree, which makes the matrices sparse. */
function basisOf(dimension: number, degree: number): Basis {
  const powers = Array.from({ length: degree + 1 }, (_, k) => powersOf(dimension, k)).flat();
  const monomials = (place: ArrayLike<number>, along = 0) =>
    powers.map((power) =>
      power.reduce((product, n, a) => {
        const x = place[a + 1] - 1 / (dimension + 1);
        return product * (a + 1 === along ? n * x ** Math.max(n - 1, 0) : x ** n);
      }, 1),
    );
  const samples = cellRule(dimension, degree + 2).map(({ at, weight }) =>
    monomials(at).map((value) => value * Math.sqrt(weight)),
  );
  const found: { coefficients: number[]; values: number[] }[] = [];
  for (let i = 0; i < powers.length; i++) {
    let [coefficients, values] = [powers.map((_, j) => Number(i === j)), samples.map((row) => row[i])];
    for (const known of [...found, ...found]) {
      const share = dotProduct(values, known.values);
      coefficients = coefficients.map((value, j) => value - share * known.coefficients[j]);
      values = values.map((value, q) => value - share * known.values[q]);
    }
    const scaled = (list: number[]) => list.map((value) => value / normOf(values));
    found.push({ coefficients: scaled(coefficients), values: scaled(values) });
  }
  function at(place: ArrayLike<number>, along?: number): number[] {
    const terms = monomials(place, along);
    return found.map(({ coefficients }) => dotProduct(coefficients, terms));
  }
  return { size: powers.length, at };
}

/** The mean over a simplex of left_i · right_j. */
function meanProducts(dimension: number, degree: number, ...sides: ((at: readonly number[]) => number[])[]): Rows {
  const rule = cellRule(dimension, degree + 2);
  const [left, right] = sides.map((side) => rule.map(({ at }) => side(at)));
  return left[0].map((_, i) =>
    right[0].map((_, j) => rule.reduce((sum, { weight }, q) => sum + weight * left[q][i] * right[q][j], 0)),
  );
}

export interface ReferenceCell {
  readonly degree: number;
  readonly basis: Basis;
  /** For each coordinate from 1 on, from a polynomial's coefficients to its derivative's. */
  readonly derivatives: readonly Rows[];
  /** For the side that faces each corner, from a polynomial's coefficients to its trace's, in the side's own basis. */
  readonly traces: readonly Rows[];
}

export function referenceCell(dimension: number, degree: number): ReferenceCell {
  const [basis, side] = [basisOf(dimension, degree), basisOf(dimension - 1, degree)];
  return {
    degree,
    basis,
    derivatives: Array.from({ length: dimension }, (_, a) =>
      meanProducts(dimension, degree, basis.at, (at) => basis.at(at, a + 1)),
    ),
    traces: Array.from({ length: dimension + 1 }, (_, corner) =>
      meanProducts(dimension - 1, degree, side.at, (at) => basis.at(at.toSpliced(corner, 0, 0))),
    ),
  };
}
