import type { Kernels } from "../../dense/kernels.js";
import { columnRange, matrix, transposed, type Matrix } from "../../dense/matrix.js";
import { awaitedEigenpairs, lanczos } from "../../krylov/eigenpairs.js";
import { multiplyRows } from "../../krylov/sparse-operator.js";
import { PURPOSE, randomOf } from "../../numerics/random.js";
import { gaussianKernel } from "./gaussian-kernel.js";
import type { Stepper } from "./stepper.js";

/** What one species' forcing adds in a step, for an sd of 1. */
export interface ForcingRoot {
  readonly species: number;
  readonly sd: number;
  /** √Δt M V Λ^½ from the kernel's leading pairs (Λ, V), with a row for each. */
  readonly loads: Matrix;
  /** The share of the kernel's trace in those pairs. */
  readonly retained: number;
}

export interface RootRequest {
  readonly rank: number;
  readonly timeStep: number;
  readonly seed: number;
  readonly kernels: Kernels;
  /** Awaited after each product with the kernel. */
  readonly onProduct?: (fraction: number) => Promise<void>;
}

export async function forcingRoots({ system, mass }: Stepper, request: RootRequest): Promise<ForcingRoot[]> {
  const [{ vertices, nodes }, { timeStep, seed, kernels }] = [system.mesh, request];
  const rank = Math.min(request.rank, nodes);

  async function rootOf(length: number) {
    const [kernel, random] = [
      gaussianKernel(vertices, length, kernels),
      randomOf({ seed, purpose: PURPOSE.probes, draw: 0 }),
    ];
    // A symmetric mesh has multiple eigenvalues, whose copies Lanczos finds late. So it is asked for more than are kept.
    const solver = lanczos({ size: nodes, rank: Math.min(nodes, Math.ceil(1.25 * rank) + 8), random, kernels });
    let products = 0;
    const { values, vectors } = await awaitedEigenpairs(solver, async ({ data }) => {
      await request.onProduct?.(1 - Math.exp(-products++ / rank));
      return matrix(nodes, 1, kernel(data));
    });
    const kept = values.subarray(0, rank).filter((value) => value > 0);
    const loads = multiplyRows(mass, transposed(columnRange(vectors, 0, kept.length)));
    const scales = kept.map((value) => Math.sqrt(timeStep * value));
    for (let p = 0; p < loads.data.length; p++) loads.data[p] *= scales[p % kept.length];
    return { loads, retained: Math.min(1, kept.reduce((sum, value) => sum + value) / nodes) };
  }

  const byLength = new Map<number, Pick<ForcingRoot, "loads" | "retained">>();
  const roots: ForcingRoot[] = [];
  for (const [species, { forcing }] of system.species.entries()) {
    if (!forcing) continue;
    const root = byLength.get(forcing.length) ?? (await rootOf(forcing.length));
    byLength.set(forcing.length, root);
    roots.push({ species, sd: forcing.sd, ...root });
  }
  return roots;
}
