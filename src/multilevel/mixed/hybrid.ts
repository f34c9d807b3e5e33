// Hybridisation of  M u / k − Bᵀp = −(given pressures),  B u + r W p = f.
// Each cell has its own outward fluxes u = k N (p·1 − λ), with N the inverse of its mass and λ the pressures on its faces.
// With w = N·1 and s = 1ᵀw its balance gives p = (f + k wᵀλ) / (k s + r W). That the two fluxes through an inner face
// cancel is then a positive definite system for λ, in which the cell's block is k (N − k w wᵀ / (k s + r W)).
import { BlockPool } from "../../krylov/block-pool.js";
import { faceMatrix } from "./face-matrix.js";
import { faceCholesky, faceMultigrid } from "./face-solvers.js";
import { invertBlock } from "./invert-block.js";
import type { MixedSolution, MixedSpace } from "./space.js";

/** From f, and perhaps a guess. */
export type MixedSolve = (load: Float64Array, guess?: Omit<MixedSolution, "iterations">) => MixedSolution;

/** For k = 1: the blocks, w over the pivot s + r W, and that pivot. */
function condense({ cells, start, blockStart, mass }: MixedSpace, reaction: number) {
  const [blocks, share] = [mass.slice(), new Float64Array(start[cells.volume.length])];
  const pivot = cells.volume.map((volume, c) => {
    const [first, n, at] = [start[c], start[c + 1] - start[c], blockStart[c]];
    invertBlock(blocks, at, n);
    let sum = reaction * volume;
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) share[first + i] += blocks[at + i * n + j];
      sum += share[first + i];
    }
    for (let i = 0; i < n; i++)
      for (let j = 0; j < n; j++) blocks[at + i * n + j] -= (share[first + i] * share[first + j]) / sum;
    for (let i = 0; i < n; i++) share[first + i] /= sum;
    return sum;
  });
  return { blocks, share, pivot };
}

/** λ = p − M u / k, as the mean of what the two cells of an inner face say. */
function facePressures(space: MixedSpace, k: Float64Array, u: Float64Array, p: Float64Array): Float64Array {
  const { start, flux, sign, blockStart, mass } = space;
  const lambda = new Float64Array(space.fluxes.to.length);
  for (let c = 0; c < p.length; c++) {
    for (let i = start[c], at = blockStart[c]; i < start[c + 1] && flux[i] < lambda.length; i++) {
      let fall = 0;
      for (let j = start[c]; j < start[c + 1]; j++) fall += mass[at++] * sign[j] * u[flux[j]];
      lambda[flux[i]] += (p[c] - fall / k[c]) / 2;
    }
  }
  return lambda;
}

/**
 * The solver for each k, which serves until the next is asked for. The `reaction` is r/k, so that a cell's block is k
 * times a fixed one.
 */
export function hybridSolver(
  space: MixedSpace,
  reaction: number,
  method: "cholesky" | "multigrid",
): (k: Float64Array) => MixedSolve {
  const { start, flux, sign, blockStart, fluxes } = space;
  const [cells, inner] = [space.cells.volume.length, fluxes.to.length];
  const { blocks, share, pivot } = condense(space, reaction);
  const system = faceMatrix(space, inner, method === "cholesky" ? "triangle" : "whole");
  const pool = new BlockPool();
  const prepare = method === "cholesky" ? faceCholesky(system) : () => faceMultigrid(system, pool);
  const [lambda, rightSide] = [fluxes.pressure.slice(), new Float64Array(inner)];

  /** What leaves cell c through its flux at place i, if only the λ from `known` on count. */
  function outflow(c: number, i: number, k: number, load: number, known: number): number {
    const [first, end] = [start[c], start[c + 1]];
    const row = blockStart[c] + (i - first) * (end - first) - first;
    let sum = 0;
    for (let j = end - 1; j >= first && flux[j] >= known; j--) sum += blocks[row + j] * lambda[flux[j]];
    return share[i] * load - k * sum;
  }

  return (k) => {
    system.assemble(blocks, k);
    const solveFaces = prepare();
    return (load, guess) => {
      rightSide.fill(0);
      for (let c = 0; c < cells; c++)
        for (let i = start[c]; i < start[c + 1] && flux[i] < inner; i++)
          rightSide[flux[i]] += outflow(c, i, k[c], load[c], inner);
      const iterations = solveFaces(rightSide, guess && facePressures(space, k, guess.flux, guess.pressure));
      lambda.set(rightSide);
      const [u, pressure] = [new Float64Array(lambda.length), new Float64Array(cells)];
      for (let c = 0; c < cells; c++) {
        let p = load[c] / (k[c] * pivot[c]);
        for (let i = start[c]; i < start[c + 1]; i++) {
          p += share[i] * lambda[flux[i]];
          if (sign[i] > 0) u[flux[i]] = outflow(c, i, k[c], load[c], 0);
        }
        pressure[c] = p;
      }
      return { flux: u, pressure, iterations };
    };
  };
}
