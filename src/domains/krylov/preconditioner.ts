import type { Matrix } from "../../dense/matrix.js";
import type { Spread } from "../spread.js";
import type { Stencil, StencilValues } from "../stencil.js";
import type { Workspace } from "../../sparse/workspace.js";

export const PRECONDITIONERS = ["cosine", "schwarz", "block-jacobi", "incomplete"] as const;
export type PreconditionerName = (typeof PRECONDITIONERS)[number];

/** The block of a stencil's matrix that iterations work on: the field and the border's first `sparse` unknowns. */
export interface KrylovSystem {
  readonly stencil: Stencil;
  readonly spread: Spread;
  readonly sparse: number;
  readonly workspace: Workspace;
}

/** Fills a block with white noise, which depends on the vector and on `piece` but not on who asks for it. */
export type Noise = (piece: number, into: Matrix) => void;

/** One rank's part of an approximation M of that block. Every rank makes the same calls at the same time. */
export interface Preconditioner {
  /** This rank's share of the entries of factors that one solve passes over, and the numbers that it stores. */
  readonly nonzeros: number;
  readonly stored: number;
  setData(records: Float64Array): void;
  /** This rank's share of log|M|: NaN where that is not known, and undefined where M is not positive definite. */
  factor(values: StencilValues): number | undefined;
  /** into ← M⁻¹r */
  solve(r: Matrix, into: Matrix): void;
  /** into ← draws from N(0, M⁻¹) */
  draw(noise: Noise, into: Matrix): void;
}
