import type { KernelChoice } from "../../dense/kernels.js";
import { matrix } from "../../dense/matrix.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { MOST_SOLVES } from "../../fields/block-field.js";
import { elementForm } from "../../fields/element-form.js";
import { applyElementFactor, applyElementFactorTransposed, massRoot } from "../../fields/element-noise.js";
import { analysisOf, OPERATOR, pencilOf } from "../../fields/pencil.js";
import { powerField } from "../../fields/power-field.js";
import { wholeCholesky } from "../../fields/whole-cholesky.js";
import type { Prior } from "../../inverse/problem.js";
import { assemble, elementsOf, massOf, type Tensor } from "../../mesh/assembly.js";
import { simplicesOf, type SimplexMesh } from "../../mesh/simplices.js";
import { joinArrays } from "../../numerics/arrays.js";
import { IDENTITY } from "../../numerics/power-rules.js";
import { normals, PURPOSE } from "../../numerics/random.js";
import { choleskyRows } from "../../numerics/small-matrix.js";
import { diagonalOf } from "../../sparse/sparse-matrix.js";
import { Workspace } from "../../sparse/workspace.js";
import { numbers, positive, requireKnown, tensorOf, whole } from "../arguments.js";
import { drawRangeOf, type DrawOptions } from "../fields/gaussian-field.js";

/** K is the matrix of −∇·H∇u + δu, with βu + n·H∇u = 0 at the boundary. */
export interface EllipticPriorOptions {
  readonly mesh: SimplexMesh;
  /** H: one number, or a symmetric 3×3 matrix by rows. */
  readonly diffusion: Tensor;
  /** δ */
  readonly reaction: number;
  /** β, by default 0. */
  readonly robin?: number;
  /** By default 2, for the covariance K⁻¹MK⁻¹. With 1 it is K⁻¹, whose variance grows as a surface or a volume is refined. */
  readonly power?: 1 | 2;
  readonly kernels?: KernelChoice;
}

/** Its root takes a number for each corner of each cell. */
export interface EllipticPrior extends Prior {
  applyRoot(z: ArrayLike<number>): Float64Array;
  applyRootTransposed(x: ArrayLike<number>): Float64Array;
  variances(): Float64Array;
  sample(options?: DrawOptions): Float64Array;
}

/** A Gaussian given by an elliptic operator's coefficients. A draw is K⁻¹Cz, where C is K's or M's factor cell by cell. */
export function ellipticPrior(options: EllipticPriorOptions): EllipticPrior {
  requireKnown(options, "mesh diffusion reaction robin power kernels");
  const elements = elementsOf(simplicesOf(options?.mesh));
  const { nodes, pattern, cells, dimension } = elements;
  const [reaction, order] = [positive("reaction", options.reaction), whole("power", options.power ?? 2, 1, 2)];
  const robin = options.robin === undefined || options.robin === 0 ? 0 : positive("robin", options.robin);
  const formOn = elementForm(elements, tensorOf("diffusion", options.diffusion), reaction, robin);
  const roots: number[][][] = [];
  const operator = assemble(elements, (c) => {
    const part = formOn(c);
    const root = choleskyRows(part);
    if (root.length <= dimension)
      throw new InputError(
        `The form is not positive definite in cell ${c}. diffusion must be, and reaction not vanish beside it.`,
      );
    if (order === 1) roots.push(root);
    return (i, j) => part[i][j];
  });
  const rootOn = order === 1 ? (c: number) => roots[c] : () => massRoot(dimension);

  const workspace = new Workspace(selectKernels(options.kernels));
  const pencil = pencilOf(pattern, massOf(elements, "consistent"), operator);
  const field = powerField(
    { kind: "power", pencil, least: reaction, order, rule: IDENTITY, inverseRule: IDENTITY },
    workspace,
  );
  const solve = (b: Float64Array) => field.solver.solve(OPERATOR, matrix(1, nodes, b)).data;
  const applyRoot = (z: ArrayLike<number>) =>
    solve(applyElementFactor(elements, rootOn, numbers("z", z, cells.length)));
  return {
    size: nodes,
    fieldMesh: options.mesh,
    applyRoot,
    applyRootTransposed: (x) => applyElementFactorTransposed(elements, rootOn, solve(numbers("x", x, nodes))),
    variances() {
      const factored = order === 1 && wholeCholesky({ ...pattern, value: operator }, workspace, analysisOf(pencil));
      if (factored) return diagonalOf(factored.inverse());
      if (nodes <= MOST_SOLVES) return field.variances();
      throw new InputError(`The exact variances would take ${nodes} solves. Take maternField, whose mass is lumped.`);
    },
    sample(drawOptions) {
      const { seed, first, count } = drawRangeOf(drawOptions);
      const noiseAt = (k: number) => normals({ seed, purpose: PURPOSE.field, draw: first + k }, cells.length);
      return joinArrays(Array.from({ length: count }, (_, k) => applyRoot(noiseAt(k))));
    },
  };
}
