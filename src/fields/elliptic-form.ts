import { assemble, stiffnessOf, type Elements, type Tensor } from "../mesh/assembly.js";
import { boxRule, cellRule, type CellPoint } from "../mesh/cell-rules.js";
import type { Vector } from "../mesh/mesh.js";
import { pointIn } from "../mesh/simplices.js";

export type FormKind = "galerkin" | "box" | "vertex";

/** The matrix of κ² − ∇·A∇. The gradients are constant in a cell, so A enters by its mean there. */
export function ellipticForm(
  elements: Elements,
  kind: FormKind,
  kappaAt: (point: Vector) => number,
  tensorAt: (point: Vector) => Tensor,
): Float64Array {
  const { dimension } = elements;
  const corners = Array.from({ length: dimension + 1 }, (_, k) => k);
  const atCorners = corners.map((k): CellPoint => ({
    at: corners.map((j) => Number(j === k)),
    weight: 1 / corners.length,
  }));
  const within = kind === "vertex" ? atCorners : cellRule(dimension, 3);
  const stiffness = stiffnessOf(elements, (c) => {
    const mean = new Float64Array(9);
    for (const { at, weight } of within) {
      const h = tensorAt(pointIn(elements, c, at));
      for (let p = 0; p < 9; p++) mean[p] += weight * (typeof h === "number" ? (p % 4 === 0 ? h : 0) : h[p]);
    }
    return mean;
  });
  const rule = kind === "box" ? boxRule(dimension, 2) : within;
  const reaction = assemble(elements, (c) => {
    const parts = rule.map(({ at, weight }) => weight * kappaAt(pointIn(elements, c, at)) ** 2);
    return (i, j) =>
      rule.reduce(
        (sum, { at, box }, q) => sum + parts[q] * (box === undefined ? at[i] * at[j] : Number(i === box && j === box)),
        0,
      );
  });
  return stiffness.map((value, p) => value + reaction[p]);
}
