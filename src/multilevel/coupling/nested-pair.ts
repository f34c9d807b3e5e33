// On nested meshes each coarse basis function is a sum of fine ones, with the weights of the prolongation P. So the coarse
// noise is Pᵀ times the fine, and their covariance is M_fine P.
import { matrix } from "../../dense/matrix.js";
import { columnsAsRows, multiplyRows, type SparseRows } from "../../krylov/sparse-operator.js";
import { compressRows, transposeRows } from "../../krylov/sparse-products.js";
import { elementsOf, massOf } from "../../mesh/assembly.js";
import { dot, minus, pointAt } from "../../mesh/mesh.js";
import { cornerGradients, type Simplices } from "../../mesh/simplices.js";
import type { Overlaps } from "../../mesh/supermesh.js";
import { elementNoise } from "../../fields/element-noise.js";
import type { NoisePair } from "./noise-pair.js";

/** The share of a cell's measure, or of a weight, that is put down to rounding in the coordinates. */
const SLACK = 1e-9;

/** The coarse cell that holds each fine one. Undefined unless the fine cells tile the coarse ones, in any numbering. */
export function parentsOf(fine: Simplices, coarse: Simplices, overlaps: Overlaps): Int32Array | undefined {
  const [parent, left] = [new Int32Array(fine.measure.length).fill(-1), coarse.measure.slice()];
  overlaps.measure.forEach((measure, k) => {
    if (measure < (1 - SLACK) * fine.measure[overlaps.first[k]]) return;
    parent[overlaps.first[k]] = overlaps.second[k];
    left[overlaps.second[k]] -= measure;
  });
  const isTiled = left.every((measure, c) => Math.abs(measure) <= SLACK * coarse.measure[c]);
  return isTiled && !parent.includes(-1) ? parent : undefined;
}

function prolongationOf(fine: Simplices, coarse: Simplices, parent: Int32Array): SparseRows {
  const n = fine.dimension + 1;
  const home = new Int32Array(fine.nodes);
  fine.cells.forEach((node, p) => (home[node] = parent[Math.floor(p / n)]));
  const [row, column, value]: number[][] = [[], [], []];
  home.forEach((c, node) => {
    const offset = minus(pointAt(fine.vertices, node), pointAt(coarse.vertices, coarse.cells[c * n]));
    cornerGradients(coarse, c).forEach((gradient, k) => {
      const weight = Number(k === 0) + dot(gradient, offset);
      if (Math.abs(weight) <= SLACK) return;
      row.push(node);
      column.push(coarse.cells[c * n + k]);
      value.push(weight);
    });
  });
  return compressRows(fine.nodes, coarse.nodes, {
    row: Int32Array.from(row),
    column: Int32Array.from(column),
    value: Float64Array.from(value),
  });
}

const times = (a: SparseRows, x: Float64Array) => multiplyRows(a, matrix(1, x.length, x)).data;

export function nestedPair(fine: Simplices, coarse: Simplices, parent: Int32Array): NoisePair {
  const prolongation = prolongationOf(fine, coarse, parent);
  const restriction = transposeRows(prolongation, coarse.nodes);
  const elements = elementsOf(fine);
  const mass = columnsAsRows({ ...elements.pattern, value: massOf(elements, "consistent") });
  return {
    draw(random) {
      const noise = elementNoise(fine, random);
      return [noise, times(restriction, noise)];
    },
    cross: (v) => times(mass, times(prolongation, v)),
    restrict: (noise) => times(restriction, noise),
  };
}
