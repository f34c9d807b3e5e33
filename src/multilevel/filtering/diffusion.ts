// The covariance (I − ∇·K∇)^−m·W⁻¹ of m implicit steps of diffusion, by cell-centred finite volumes. W holds the cells'
// volumes, and along each axis K = D²/(2m − d − 2) for the correlation length D. Nothing flows through a wall.
import { OPERATOR, pencilOf, PencilSolver } from "../../fields/pencil.js";
import type { PowerModel } from "../../fields/power-field.js";
import { IDENTITY } from "../../numerics/power-rules.js";
import { solveVector } from "../../sparse/solve-vector.js";
import { compress } from "../../sparse/sparse-matrix.js";
import type { Workspace } from "../../sparse/workspace.js";
import { cellCount, cellVolume, coarsened, placeOf, strideOf, type UniformGrid } from "./nested-grids.js";
import { restriction, type GridMap } from "./transfers.js";

export interface Diffusion {
  readonly grid: UniformGrid;
  /** For each axis, D on the face by which that axis enters each cell. */
  readonly lengths: readonly Float64Array[];
  /** m, which is even. */
  readonly steps: number;
}

/** The diffusion on the grid below. A face there has the mean length of the faces that make it up. */
export function coarseDiffusion({ grid, lengths, steps }: Diffusion): Diffusion {
  const [sum, faces] = [restriction(grid, false), 2 ** (grid.cells.length - 1)];
  const onCoarseFaces = (own: Float64Array, stride: number) =>
    own.map((length, cell) => (Math.floor(cell / stride) % 2 === 0 ? length / faces : 0));
  return {
    grid: coarsened(grid),
    lengths: lengths.map((own, axis) => sum(onCoarseFaces(own, strideOf(grid, axis)))),
    steps,
  };
}

/** Its root is (I − ∇·K∇)^(−m/2)·W^−½, which takes m/2 solves with one factor. */
export function diffusionCovariance({ grid, lengths, steps }: Diffusion): PowerModel {
  const { cells, widths, periodic } = grid;
  const [size, volume] = [cellCount(grid), cellVolume(grid)];
  const [row, column, mass, operator] = [[], [], [], []] as number[][];
  function add(i: number, j: number, weight: number, flux: number): void {
    row.push(i);
    column.push(j);
    mass.push(weight);
    operator.push(weight + flux);
  }
  for (let cell = 0; cell < size; cell++) {
    add(cell, cell, volume, 0);
    placeOf(grid, cell).forEach((place, axis) => {
      if (cells[axis] === 1 || (place === 0 && !periodic[axis])) return;
      const before = cell + (place > 0 ? -1 : cells[axis] - 1) * strideOf(grid, axis);
      const flux = (volume * (lengths[axis][cell] / widths[axis]) ** 2) / (2 * steps - cells.length - 2);
      for (const i of [cell, before]) for (const j of [cell, before]) add(i, j, 0, i === j ? flux : -flux);
    });
  }
  const [{ value: masses, ...pattern }, { value: operators }] = [mass, operator].map((value) =>
    compress({ size, row, column, value }),
  );
  const pencil = pencilOf(pattern, masses, operators);
  return { kind: "power", pencil, least: 1, order: steps, rule: IDENTITY, inverseRule: IDENTITY };
}

/** x ↦ (A·x)² with A = (I − ∇·K∇)^(−m/2)·W⁻¹. Where x has the covariance W, its mean is the field's variance. */
export function squaredResponse(diffusion: Diffusion, workspace: Workspace): GridMap {
  const { factor } = new PencilSolver(diffusionCovariance(diffusion).pencil, workspace).factorOf(OPERATOR);
  const { size, position } = factor.analysis;
  const [x, volume] = [new Float64Array(size), cellVolume(diffusion.grid)];
  return (noise) => {
    for (let i = 0; i < size; i++) x[position[i]] = noise[i];
    for (let step = 0; step < diffusion.steps / 2; step++) {
      if (step > 0) for (let i = 0; i < size; i++) x[i] *= volume;
      solveVector(factor, x, workspace);
    }
    const squares = new Float64Array(size);
    for (let i = 0; i < size; i++) squares[i] = x[position[i]] ** 2;
    return squares;
  };
}
