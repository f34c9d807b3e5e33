// Series of spherical harmonics on a mesh of the unit sphere. A block of coefficients has a row for each series.
import type { Kernels } from "../dense/kernels.js";
import { columnRange, matrix, type Matrix } from "../dense/matrix.js";
import { assemble, type Elements } from "../mesh/assembly.js";
import { cellRule } from "../mesh/cell-rules.js";
import { cornerGradients, pointIn } from "../mesh/simplices.js";
import { cross, dot, norm, pointAt, unit } from "../mesh/mesh.js";
import { harmonicsAt } from "../numerics/harmonics.js";
import type { Workspace } from "../sparse/workspace.js";
import { runsOf } from "./block-field.js";
import { MASS, pencilOf, PencilSolver } from "./pencil.js";

/** In the direction of each point. */
export function evaluateSeries(a: Matrix, points: Float64Array, kernels: Kernels): Matrix {
  const [size, values] = [a.columns, matrix(a.rows, points.length / 3)];
  const runs = runsOf(values.columns, size, 2 ** 18);
  const table = new Float64Array(size * (runs[0].count + 1));
  for (const { first, count } of runs) {
    for (let k = 0; k < count; k++)
      harmonicsAt(unit(pointAt(points, first + k)), Math.sqrt(size) - 1, table.subarray(k * size));
    kernels.gemm(1, a, false, matrix(size, count, table), false, 0, columnRange(values, first, first + count));
  }
  return values;
}

/** The L2 projection onto the linear elements lifted by x/|x|, whose area factor on a face with normal n is n·x/|x|³. */
export function projectSeries(a: Matrix, elements: Elements, workspace: Workspace): Matrix {
  const { measure, cells, pattern } = elements;
  const { rows } = a;
  // The rule must follow the shortest wave across the largest triangle.
  const phase = Math.sqrt(a.columns * 2 * measure.reduce((most, own) => Math.max(most, own)));
  const rule = cellRule(2, 3 + Math.floor(phase / 2));
  function lifted(c: number) {
    const [, first, second] = cornerGradients(elements, c);
    const normal = unit(cross(first, second));
    return rule.map(({ at, weight }) => {
      const point = pointIn(elements, c, at);
      return { at, point, weight: (weight * Math.abs(dot(normal, point))) / norm(point) ** 3 };
    });
  }
  const mass = assemble(elements, (c) => {
    const points = lifted(c);
    return (i, j) => points.reduce((sum, { at, weight }) => sum + weight * at[i] * at[j], 0);
  });
  const load = matrix(rows, elements.nodes);
  for (const { first, count } of runsOf(measure.length, rows * rule.length, 2 ** 16)) {
    const points = Array.from({ length: count }, (_, k) => lifted(first + k)).flat();
    const { data } = evaluateSeries(a, Float64Array.from(points.flatMap(({ point }) => point)), workspace.kernels);
    points.forEach(({ at, weight }, q) => {
      const c = first + Math.floor(q / rule.length);
      for (let k = 0; k < 3; k++)
        for (let r = 0; r < rows; r++)
          load.data[cells[3 * c + k] * rows + r] += measure[c] * weight * at[k] * data[q * rows + r];
    });
  }
  return new PencilSolver(pencilOf(pattern, mass, mass), workspace).solve(MASS, load);
}
