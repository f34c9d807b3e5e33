// Matérn fields of any smoothness (Koh and Cirak, "Stochastic PDE representation of random fields for large-scale Gaussian
// process regression and statistical finite element analysis").
import { InputError } from "../errors.js";
import { applyTensor, facetMassOf, massOf, stiffnessOf, type Elements, type Tensor } from "../mesh/assembly.js";
import { dot } from "../mesh/mesh.js";
import { cornerGradients, type Facet } from "../mesh/simplices.js";
import { bestPower, type Factored } from "../numerics/brasil.js";
import { IDENTITY, lowestOrder, reciprocalOf, ruleOf, sincRule } from "../numerics/power-rules.js";
import { choleskyRows, square } from "../numerics/small-matrix.js";
import { logGamma } from "../numerics/special.js";
import { largestEigenvalue, pencilOf, type Pencil } from "./pencil.js";
import type { PowerModel } from "./power-field.js";

export interface MaternGeometry {
  readonly elements: Elements;
  readonly mass: "lumped" | "consistent";
  kappaOn(cell: number): number;
  tensorOn?(cell: number): Tensor;
  /** If false, the metric's volume leaves out det H, as in κ² − ∇·H∇. By default true. */
  readonly keepsVariance?: boolean;
  readonly free?: Int32Array;
  /** β of βu + n·H∇u = 0 on each facet. */
  readonly robin?: { readonly facets: readonly Facet[]; readonly coefficients: ArrayLike<number> };
}

/** The square root of the determinant of H within a cell's tangent space. */
function rootDeterminant(elements: Elements, cell: number, h: Tensor): number {
  const basis = cornerGradients(elements, cell).slice(1);
  const [own, plain] = [h, 1].map((tensor) =>
    choleskyRows(square(basis.length, (i, j) => dot(basis[i], applyTensor(tensor, basis[j])))),
  );
  if (own.length < basis.length) throw new InputError(`The anisotropy is not positive definite in cell ${cell}.`);
  return own.reduce((product, row, k) => (product * row[k]) / plain[k][k], 1);
}

/**
 * The pencil of 1 − Δ in the metric κ²H⁻¹, in which the field is stationary with κ = 1. So its eigenvalues start at 1,
 * and the variance needs no correction where the range varies slowly.
 */
export function maternPencil(geometry: MaternGeometry): Pencil {
  const { elements, mass: kind, kappaOn, tensorOn, keepsVariance = true, free, robin } = geometry;
  const { dimension, measure, pattern } = elements;
  const kappa = measure.map((_, c) => kappaOn(c));
  const tensors = tensorOn && Array.from(measure, (_, c) => tensorOn(c));
  const roots = tensors?.map((h, c) => rootDeterminant(elements, c, h));
  const density = kappa.map((own, c) => own ** dimension / (roots && keepsVariance ? roots[c] : 1));
  const mass = massOf(elements, kind, (c) => density[c]);
  const stiffness = stiffnessOf(elements, (c) => {
    const [h, weight] = [tensors?.[c] ?? 1, density[c] / kappa[c] ** 2];
    return typeof h === "number" ? weight * h : Array.from(h, (entry) => weight * entry);
  });
  const losses = robin?.facets.map(({ cell }, f) => (robin.coefficients[f] * density[cell]) / kappa[cell] ** 2);
  const rim = robin && losses && facetMassOf(elements, kind, robin.facets, losses);
  const operator = mass.map((value, p) => value + stiffness[p] + (rim ? rim[p] : 0));
  return pencilOf(pattern, mass, operator, free);
}

/** The deviation, far from any boundary, of the field with κ = 1 in flat space. */
export const unitDeviation = (smoothness: number, dimension: number): number =>
  Math.exp((logGamma(smoothness) - logGamma(smoothness + dimension / 2)) / 2) / (4 * Math.PI) ** (dimension / 4);

/** β as order/2 + fraction. Where 2β is whole, nothing need be approximated. */
export function splitPower(beta: number): { order: number; fraction: number } {
  if (Math.abs(2 * beta - Math.round(2 * beta)) < 1e-9 && beta > 0.25)
    return { order: Math.round(2 * beta), fraction: 0 };
  const whole = Math.max(1, Math.floor(beta));
  return { order: 2 * whole, fraction: beta - whole };
}

/** A shorter interval would leave rounding nothing to approximate. */
export const spectrumOf = (pencil: Pencil): number => Math.max(100, largestEigenvalue(pencil));

export function rationalOfOrder(fraction: number, order: number, largest: number): Factored {
  const r = bestPower(fraction, order, largest);
  if (r) return r;
  throw new InputError(
    `A rational approximation of order ${order} is too ill-conditioned to compute here. Give a lower order.`,
  );
}

const TOLERANCE = 1e-4;

export function maternModel(
  pencil: Pencil,
  beta: number,
  asked: { order?: number; sincStep?: number },
  { order, fraction } = splitPower(beta),
): PowerModel {
  const model = { kind: "power", pencil, least: 1, order } as const;
  if (fraction === 0) return { ...model, rule: IDENTITY, inverseRule: IDENTITY };
  if (asked.sincStep)
    return { ...model, rule: sincRule(fraction, asked.sincStep), inverseRule: sincRule(-fraction, asked.sincStep) };
  const largest = spectrumOf(pencil);
  const factored = asked.order
    ? rationalOfOrder(fraction, asked.order, largest)
    : lowestOrder(fraction, largest, TOLERANCE);
  if (!factored) {
    throw new InputError(
      "The mesh's finest cells are so small against the range that no rational approximation can be trusted. Coarsen them or shorten the range. maternField also takes sincStep.",
    );
  }
  return { ...model, rule: ruleOf(factored), inverseRule: ruleOf(reciprocalOf(factored)), factored };
}
