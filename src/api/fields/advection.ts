import type { KernelChoice } from "../../dense/kernels.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { advectionSweeps } from "../../fields/advection-field.js";
import { advectionModel } from "../../fields/advection-model.js";
import { elementsOf } from "../../mesh/assembly.js";
import { cornersOf, cross, dot, minus, plus, unit, type Mesh, type Vector } from "../../mesh/mesh.js";
import { outwardNormals } from "../../mesh/orientation.js";
import { centroidOf, cornerGradients, simplicesOf, type Simplices } from "../../mesh/simplices.js";
import type { Estimated } from "../../numerics/sample-moments.js";
import { Workspace } from "../../sparse/workspace.js";
import { onVectors } from "../vectors.js";
import { atNodes, numbers, oneOf, positive, requireKnown, whole, type Point, type Varying } from "../arguments.js";
import { gaussianField, newJob, type GaussianField } from "./gaussian-field.js";

/** The terms of ∂Z/∂t + (P(−Δ)Z + ∇·(γZ))/c = (τ/√c)·f(−Δ)·white noise. */
export interface AdvectionOptions {
  /** Nothing flows through a boundary, if it has one. */
  readonly mesh: Mesh;
  /** Two or more, rising. Each distinct length of a step takes a factorisation. */
  readonly times: ArrayLike<number>;
  /** The coefficients of P from the constant on, which must be above 0, as in [κ², 1]. */
  readonly diffusion: readonly number[];
  /** f, a positive function of the eigenvalues of −Δ. */
  readonly noise: (lambda: number) => number;
  /** The same for the field at the first time. By default that of the stationary field without flow. */
  readonly initial?: (lambda: number) => number;
  /** c and τ, by default 1. */
  readonly timeScale?: number;
  readonly tau?: number;
  /** γ is the sum of ∇`potential`, n × ∇`stream` for the outward normal n, and the part of `velocity` along the surface. */
  readonly flow?: {
    readonly potential?: Varying;
    readonly stream?: Varying;
    readonly velocity?: Point | ((point: Point) => Point);
  };
  /** Whether streamline diffusion damps the wiggles of a strong flow. By default it does. */
  readonly streamline?: boolean;
  /** Of the time steps. By default "exact", or with a flow "implicit" Euler. */
  readonly scheme?: "exact" | "implicit";
  readonly kernels?: KernelChoice;
}

/** Node i at time k has the index k·nodes + i. */
export interface AdvectionField extends GaussianField {
  /** The mean at all the times, given the field at the first. */
  transport(start: ArrayLike<number>): Float64Array;
  /** Of the precision. It is exact if the reciprocals of `noise` and `initial` are polynomials, up to cubics. */
  logDeterminant(options?: { readonly probes?: number }): Estimated;
}

function normalOf(mesh: Mesh, triangle: number): Vector {
  const [a, b, c] = cornersOf(mesh, triangle);
  return unit(cross(minus(b, a), minus(c, a)));
}

function flowOf(mesh: Mesh, simplices: Simplices, flow: NonNullable<AdvectionOptions["flow"]>): Vector[] {
  requireKnown(flow, "potential stream velocity");
  const { velocity = [0, 0, 0] } = flow;
  const [potential, stream] = (["potential", "stream"] as const).map((name) =>
    atNodes(name, simplices, flow[name] ?? 0),
  );
  // Only a stream function needs to know the outside, which a one-sided surface does not have.
  const normals =
    flow.stream === undefined ? Array.from(simplices.measure, (_, c) => normalOf(mesh, c)) : outwardNormals(mesh);
  return normals.map((normal, c) => {
    const slopeOf = (values: Float64Array) =>
      cornerGradients(simplices, c).reduce<Vector>(
        (sum, gradient, k) => plus(sum, gradient, values[mesh.triangles[3 * c + k]]),
        [0, 0, 0],
      );
    const [x, y, z] = numbers(
      "velocity",
      typeof velocity === "function" ? velocity(centroidOf(simplices, c)) : velocity,
      3,
    );
    return plus(
      plus(plus([x, y, z], normal, -dot([x, y, z], normal)), slopeOf(potential)),
      cross(normal, slopeOf(stream)),
    );
  });
}

/** A field in space and time that diffuses, and drifts with a flow, on a triangulated surface. */
export function advectionField(options: AdvectionOptions): AdvectionField {
  requireKnown(options, "mesh times diffusion noise initial timeScale tau flow streamline scheme kernels");
  const mesh = simplicesOf(options?.mesh);
  const { noise, initial, flow, streamline = true } = options;
  if (mesh.dimension !== 2) throw new InputError("An advection field needs a mesh of triangles.");
  const times = numbers("times", options.times);
  const lengths = Array.from(times.subarray(1), (time, k) => time - times[k]);
  if (lengths.length === 0 || lengths.some((length) => length <= 0))
    throw new InputError("times must hold two or more, rising.");
  const diffusion = Array.from(numbers("diffusion", options.diffusion));
  if (!(diffusion[0] > 0) || diffusion.some((value) => value < 0))
    throw new InputError("diffusion needs a constant above 0, and no negative coefficient.");
  if (typeof noise !== "function" || typeof (initial ?? noise) !== "function")
    throw new InputError("noise and initial must be functions of an eigenvalue.");
  const exact = oneOf("scheme", options.scheme, flow ? ["implicit", "exact"] : ["exact", "implicit"]) === "exact";
  if (exact && flow) throw new InputError("Exact steps cannot take a flow. Leave out one of the two.");
  const scales = { timeScale: positive("timeScale", options.timeScale ?? 1), tau: positive("tau", options.tau ?? 1) };
  const terms = {
    ...scales,
    diffusion,
    noise,
    initial,
    streamline,
    exact,
    flow: flow && flowOf(options.mesh, mesh, flow),
  };
  const model = advectionModel(elementsOf(mesh), terms, lengths);
  const plain = advectionSweeps(model, new Workspace(selectKernels(options.kernels)));
  return {
    ...gaussianField({ model, job: newJob(options.kernels), plain, scale: new Float64Array(plain.size).fill(1), mesh }),
    transport: onVectors(mesh.nodes, plain.transport),
    logDeterminant: ({ probes = 32 } = {}) => plain.logDeterminant(whole("probes", probes, 2)),
  };
}
