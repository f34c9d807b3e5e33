// The form ∫ ∇v·H∇u + δuv + ∮ βuv as a sum over cells, each of whose parts is positive definite.
import { applyTensor, type Elements, type Tensor } from "../mesh/assembly.js";
import { dot } from "../mesh/mesh.js";
import { boundaryOf, cornerGradients } from "../mesh/simplices.js";
import { square, type Square } from "../numerics/small-matrix.js";
import { unitMass } from "./element-noise.js";

/** Gives a cell's matrix, per unit of its measure. A facet of the boundary counts with its cell. */
export function elementForm(elements: Elements, h: Tensor, delta: number, beta: number): (cell: number) => Square {
  const { cells, measure, dimension } = elements;
  const n = dimension + 1;
  const facets = new Map<number, ReturnType<typeof boundaryOf>>();
  for (const facet of boundaryOf(elements)) facets.set(facet.cell, [...(facets.get(facet.cell) ?? []), facet]);
  return (c) => {
    const [slopes, corners] = [cornerGradients(elements, c), cells.subarray(c * n, (c + 1) * n)];
    const part = square(n, (i, j) => dot(slopes[i], applyTensor(h, slopes[j])) + delta * unitMass(n, i, j));
    for (const { nodes, measure: extent } of facets.get(c) ?? []) {
      const ends = nodes.map((node) => corners.indexOf(node));
      for (const i of ends)
        for (const j of ends) part[i][j] += (beta * extent * unitMass(dimension, i, j)) / measure[c];
    }
    return part;
  };
}
