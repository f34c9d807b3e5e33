// Almeida-Sousa, Bolin and Simas, "Finite element and box-method discretizations for fractional elliptic problems with
// quadrature and mass lumping".
import type { TaskPool } from "../../../runtime/task-pool.js";
import type { KernelChoice } from "../../dense/kernels.js";
import { matrix, type Matrix } from "../../dense/matrix.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { ellipticForm, type FormKind } from "../../fields/elliptic-form.js";
import { MASS, onAll, onFree, OPERATOR, pencilOf, PencilSolver } from "../../fields/pencil.js";
import { elementsOf, massOf, withinBand, type Tensor } from "../../mesh/assembly.js";
import { boxRule, cellRule, distanceTo, loadOf } from "../../mesh/cell-rules.js";
import { innerNodes, simplicesOf, type SimplexMesh } from "../../mesh/simplices.js";
import { sincNodes, sincRule } from "../../numerics/power-rules.js";
import { Workspace } from "../../sparse/workspace.js";
import { numbers, oneOf, positive, requireKnown, tensorOf, whole, type Point } from "../arguments.js";
import { newJob } from "./gaussian-field.js";
import { applyOnPool } from "./on-pool.js";

export interface FractionalOptions {
  readonly mesh: SimplexMesh;
  /** β, above 0. */
  readonly power: number;
  readonly kappa: number | ((point: Point) => number);
  /** A, by default 1. */
  readonly diffusion?: Tensor | ((point: Point) => Tensor);
  /** f. */
  readonly source: (point: Point) => number;
  /** By default "neumann". */
  readonly boundary?: "neumann" | "dirichlet";
  /** The bilinear form, by default "galerkin". "box" integrates κ² over the nodes' boxes, and "vertex" takes κ and A at the nodes. */
  readonly form?: FormKind;
  /** By default "consistent". A band keeps its entries between nodes whose numbers differ by that much at most, and lumps the rest. */
  readonly innerProduct?: "consistent" | "lumped" | "mixed" | { readonly band: number };
  /** Whether f is integrated against the basis functions, which is the default, or over the boxes. */
  readonly load?: "basis" | "box";
  /** Whether f may be infinite at nodes. The quadrature is then graded towards them. */
  readonly singular?: boolean;
  /** The step of the sinc quadrature, by default 0.25. Its relative error is about exp(−π²/2·step). */
  readonly sincStep?: number;
  readonly pool?: TaskPool;
  readonly kernels?: KernelChoice;
}

const fractionOf = (power: number) => (Math.abs(power - Math.round(power)) < 1e-9 && power > 0.5 ? 0 : power % 1);

export function checkSincStep(power: number, step: number): void {
  const fraction = fractionOf(power);
  const [below, above] = sincNodes(fraction, positive("sincStep", step));
  if (fraction > 0 && below + above > 20_000)
    throw new InputError(
      `The power ${power} would take ${below + above + 1} solves at this step. Give a larger sincStep, or a power further from a whole number.`,
    );
}

/** A^−power·x, by solves for the whole part and sinc quadrature for the rest. */
export async function applyPower(
  solver: PencilSolver,
  power: number,
  step: number,
  given: Matrix,
  { pool, kernels }: Pick<FractionalOptions, "pool" | "kernels">,
): Promise<Matrix> {
  const fraction = fractionOf(power);
  let x = given;
  for (let k = 0; k < Math.round(power - fraction); k++) x = solver.solve(OPERATOR, solver.times("mass", x));
  const rule = sincRule(fraction, step);
  return pool
    ? applyOnPool(pool, { ...newJob(kernels), pencil: solver.pencil, keeps: false }, rule, x)
    : solver.apply(rule, x);
}

/** The solution of (κ² − ∇·A∇)^β u = f at the nodes. */
export async function solveFractional(options: FractionalOptions): Promise<Float64Array> {
  requireKnown(
    options,
    "mesh power kappa diffusion source boundary form innerProduct load singular sincStep pool kernels",
  );
  const elements = elementsOf(simplicesOf(options?.mesh));
  const { power, kappa, diffusion = 1, source, innerProduct, singular, sincStep = 0.25 } = options;
  checkSincStep(positive("power", power), sincStep);
  if (typeof source !== "function") throw new InputError("source must be a function of the point.");
  const isHeld = oneOf("boundary", options.boundary, ["neumann", "dirichlet"]) === "dirichlet";
  function kappaAt(point: Point): number {
    const value = typeof kappa === "function" ? kappa(point) : kappa;
    return value === 0 && isHeld ? 0 : positive("kappa", value);
  }
  const tensorAt = (point: Point) =>
    tensorOf("diffusion", typeof diffusion === "function" ? diffusion(point) : diffusion);
  const operator = ellipticForm(
    elements,
    oneOf("form", options.form, ["galerkin", "box", "vertex"]),
    kappaAt,
    tensorAt,
  );
  const mass =
    typeof innerProduct === "object"
      ? withinBand(elements, massOf(elements, "consistent"), whole("band", innerProduct?.band, 0))
      : massOf(elements, oneOf("innerProduct", innerProduct, ["consistent", "lumped", "mixed"]));
  const against = oneOf("load", options.load, ["basis", "box"]);
  const { dimension } = elements;
  const rule =
    against === "box" || singular ? boxRule(dimension, dimension < 3 ? 4 : 2, singular) : cellRule(dimension, 4);
  const load = loadOf(elements, rule, against, source);
  if (!load.every(Number.isFinite)) throw new InputError("source is not a finite number everywhere within the cells.");

  const pencil = pencilOf(elements.pattern, mass, operator, isHeld ? innerNodes(elements) : undefined);
  const solver = new PencilSolver(pencil, new Workspace(selectKernels(options.kernels)), false);
  const projected = solver.solve(MASS, onFree(pencil, matrix(1, load.length, load)));
  return onAll(pencil, await applyPower(solver, power, sincStep, projected, options)).data;
}

/** The L2 norm over the mesh of f less the linear interpolant of some nodal values. */
export function l2Distance(mesh: SimplexMesh, values: ArrayLike<number>, f: (point: Point) => number): number {
  const simplices = simplicesOf(mesh);
  return distanceTo(simplices, numbers("values", values, simplices.nodes), f);
}
