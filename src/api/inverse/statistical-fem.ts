import { matrix, type Matrix } from "../../dense/matrix.js";
import { productOf } from "../../dense/orthonormal.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { addSolves, noSolves } from "../../inverse/solves.js";
import { conditioning } from "../../inverse/statistical-fem/conditioning.js";
import { solutionPrior } from "../../inverse/statistical-fem/solution-prior.js";
import { interpolationAt } from "../../mesh/interpolation.js";
import { simplicesOf, type Simplices } from "../../mesh/simplices.js";
import { rangeOf } from "../../numerics/arrays.js";
import { Workspace } from "../../sparse/workspace.js";
import { short } from "../../words.js";
import { numbers, pointsOf, positive, requireKnown } from "../arguments.js";
import { maximise } from "../fields/estimation.js";
import { maternField } from "../fields/matern-field.js";
import { byComponent, randomSystemOf, SYSTEM_OPTIONS, type RandomSystemOptions } from "./random-system.js";
import type { Effort } from "./with-inversion.js";
import { writeFields } from "./write-fields.js";

export interface StatisticalFemOptions extends RandomSystemOptions {
  /** x, y and z of each sensor. */
  readonly sensors: ArrayLike<number>;
  /** A value for each sensor, and for each component in turn; or several such readings one after the other. */
  readonly data: ArrayLike<number>;
  readonly noiseSd: number;
  /** The Matérn field by which each reading's truth differs from the solution. Its sigma and range are learnt unless given. */
  readonly mismatch?: { readonly sigma?: number; readonly range?: number; readonly smoothness?: number };
}

export interface StatisticalFem extends Effort {
  /** Of the solution given the data. The true response has the same mean. */
  readonly mean: Float64Array;
  readonly sd: Float64Array;
  /** Of the true response, which is the solution plus a new mismatch. */
  readonly responseSd: Float64Array;
  readonly priorMean: Float64Array;
  readonly priorSd: Float64Array;
  readonly mismatch: { readonly sigma: number; readonly range: number };
  readonly logLikelihood: number;
  /** Writes the five fields to a .csv, .vtk or .vtu file. Those of several components end in their numbers. */
  write(path: string): Promise<void>;
}

/** Pᵀ */
function sensorsOf(mesh: Simplices, points: Float64Array, components: number): Matrix {
  const [{ width, nodes, weights }, count] = [interpolationAt(mesh, points), points.length / 3];
  const sensors = matrix(components * mesh.nodes, components * count);
  for (let c = 0; c < components; c++)
    nodes.forEach(
      (node, p) =>
        (sensors.data[(c * count + Math.floor(p / width)) * sensors.rows + c * mesh.nodes + node] += weights[p]),
    );
  return sensors;
}

/** The ranges that a mesh can tell apart: from its cells' mean width to ten times its own. */
function rangesOf({ vertices, measure, dimension }: Simplices): [least: number, most: number] {
  const sides = [0, 1, 2]
    .map((axis) => rangeOf(vertices.filter((_, p) => p % 3 === axis)))
    .map(([least, most]) => most - least);
  return [(measure.reduce((sum, own) => sum + own) / measure.length) ** (1 / dimension), 10 * Math.hypot(...sides)];
}

/** Corrects a finite element model with sensor data, and learns how wrong it is. It runs on the calling thread. */
export function statisticalFem(options: StatisticalFemOptions): StatisticalFem {
  requireKnown(options, `${SYSTEM_OPTIONS} sensors data noiseSd mismatch`);
  const mesh = simplicesOf(options?.mesh);
  const [system, kernels] = [randomSystemOf(mesh, options), selectKernels()];
  const components = system.operator.size / mesh.nodes;
  const sensors = sensorsOf(mesh, pointsOf("sensors", options.sensors), components);
  const [count, data, noiseSd] = [sensors.columns, numbers("data", options.data), positive("noiseSd", options.noiseSd)];
  if (data.length % count !== 0)
    throw new InputError(`A reading has ${count} values, and ${data.length} are no multiple of that.`);
  const given = options.mismatch ?? {};
  requireKnown(given, "sigma range smoothness");
  const prior = solutionPrior(system, new Workspace(kernels));
  const { logLikelihood, posterior, spread } = conditioning(
    prior,
    { sensors, values: matrix(count, data.length / count, data) },
    kernels,
  );
  const adjoint = prior.solves.count - 1;

  /** A range takes solves, and a sigma none, so the best sigma is found for each range. */
  function fitAt(range: number) {
    const field = maternField({ mesh: options.mesh, range, smoothness: given.smoothness });
    const roots = new Array<typeof field.applyRootTransposed>(components).fill(field.applyRootTransposed);
    const pulled = matrix(sensors.rows, count, byComponent(roots, mesh.nodes)(sensors.data));
    const unit = productOf(kernels, pulled, true, pulled).data;
    const errorAt = (sigma: number) =>
      matrix(
        count,
        count,
        unit.map((value, p) => sigma ** 2 * value + (p % (count + 1) ? 0 : noiseSd ** 2)),
      );
    const search = () =>
      maximise(({ sigma }) => logLikelihood(errorAt(sigma)), { start: { sigma: Math.max(spread, noiseSd) } });
    const sigma = given.sigma === undefined ? search().estimate.sigma : positive("The mismatch's sigma", given.sigma);
    return { field, sigma, range, error: errorAt(sigma), value: logLikelihood(errorAt(sigma)) };
  }
  const [least, most] = rangesOf(mesh);
  const within = (range: number) => Math.min(Math.max(range, least), most);
  const search =
    given.range === undefined
      ? maximise(({ range }) => fitAt(within(range)).value, { start: { range: within(most / 80) }, tolerance: 0.01 })
      : undefined;
  const { field, sigma, range, error, value } = fitAt(
    search ? within(search.estimate.range) : positive("The mismatch's range", given.range),
  );

  const warnings: string[] = [];
  if (search && !search.converged) warnings.push("The search for the mismatch's range did not converge. Give a range.");
  if (given.sigma === undefined && sigma < noiseSd / 10)
    warnings.push(
      `The mismatch's sigma, ${short(sigma)}, is lost in the noise. The model explains the data, and the range means nothing.`,
    );
  else if (search && (range === least || range === most))
    warnings.push(
      `The mismatch's range ended at its bound, ${short(range)}. The sensors cannot tell it: add some, or give a range.`,
    );

  const [{ mean, variances, priorVariances }, own] = [posterior(error), field.variances()];
  const fields = {
    mean,
    sd: variances.map(Math.sqrt),
    responseSd: variances.map((variance, i) => Math.sqrt(variance + sigma ** 2 * own[i % mesh.nodes])),
    priorMean: prior.mean,
    priorSd: priorVariances.map(Math.sqrt),
  };
  const solves = noSolves();
  addSolves(solves, { forward: 1, tangent: adjoint, adjoint: prior.solves.count - 1 - adjoint });
  const columns = Object.entries(fields).flatMap(([name, values]) =>
    Array.from(
      { length: components },
      (_, c) => [components > 1 ? name + c : name, values.subarray(c * mesh.nodes, (c + 1) * mesh.nodes)] as const,
    ),
  );
  return {
    ...fields,
    mismatch: { sigma, range },
    logLikelihood: value,
    solves,
    warnings,
    write: (path) => writeFields(path, Object.fromEntries(columns), options.mesh),
  };
}
