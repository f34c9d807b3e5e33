// The posterior's mode, and the Gaussian with its curvature there.
import { matrix, type Matrix } from "../dense/matrix.js";
import { InputError } from "../errors.js";
import { awaitedEigenpairs, lanczos, randomised } from "../krylov/eigenpairs.js";
import { PURPOSE, randomOf } from "../numerics/random.js";
import { dotProduct } from "../numerics/small-matrix.js";
import { counted, short } from "../words.js";
import type { LowRankGaussian } from "./low-rank-gaussian.js";
import { newtonCg, newtonFrom, stepped, type NewtonOutcome, type NewtonState, type Objective } from "./newton-cg.js";
import type { Inversion } from "./inversion.js";
import { soundSite, type Target } from "./target.js";

export interface LaplaceSettings {
  readonly tolerance: number;
  readonly maxIterations: number;
  /** Whether second derivatives count, in the later Newton steps and in the curvature. */
  readonly full: boolean;
  readonly rank?: number;
  readonly oversampling: number;
  readonly eigensolver: "double-pass" | "single-pass" | "lanczos";
}

/** Changing what this holds needs a new version of the checkpoints' format, and a migration. */
export interface LaplaceState {
  newton: NewtonState;
  /** What the search found, for which tolerance. */
  mode?: NewtonOutcome & { readonly tolerance: number };
  /**
   * The eigensolver's products so far, each with the mark of its column. It asks for the same ones again when it resumes,
   * unless other rounding, as on another machine, has turned its basis.
   */
  products: { readonly mark: number; readonly product: Float64Array }[];
}

export const laplaceStart = (target: Target): LaplaceState => ({
  newton: newtonFrom(new Float64Array(target.size)),
  products: [],
});

/** Far from the mode the full Hessian is often indefinite. */
const GAUSS_NEWTON_STEPS = 5;
const USUAL_RANK = 100;

/** The square of a step of a millionth of a posterior deviation. */
const NEGLIGIBLE_DECREASE = 1e-12;

/** The distance from the mode that may be left, in posterior deviations, over the tolerance. */
const DISTANCE = 1e4;

const posteriorObjective = (inversion: Inversion, full: boolean): Objective => ({
  async at(position) {
    await inversion.breathe();
    const site = await inversion.target.at(position);
    return (
      site && {
        cost: site.misfit + dotProduct(position, position) / 2,
        gradient: async () => stepped(await site.gradient(), 1, position),
        async hessian(direction, iteration) {
          await inversion.breathe();
          return stepped(await site.hessian(direction, full && iteration >= GAUSS_NEWTON_STEPS), 1, direction);
        },
      }
    );
  },
});

export interface HessianColumns {
  readonly position: Float64Array;
  readonly columns: Float64Array;
  readonly full: boolean;
}

export async function hessianColumns(
  target: Target,
  { position, columns, full }: HessianColumns,
): Promise<Float64Array> {
  const [site, products] = [await soundSite(target, position, "the mode"), new Float64Array(columns.length)];
  for (let from = 0; from < columns.length; from += target.size)
    products.set(await site.hessian(columns.slice(from, from + target.size), full), from);
  return products;
}

/** Columns in one task. */
const MOST_COLUMNS = 4;

const markOf = (column: Float64Array) => column.reduce((sum, value, i) => sum + value * (1 + (i % 7)), 0);

/** The misfit's Hessian on blocks. A lone column stays on this thread, which has the mode's factor already. */
function hessianOn(inversion: Inversion, state: LaplaceState, position: Float64Array, full: boolean) {
  const { target, workers } = inversion;
  const { size } = target;
  let done = 0;
  return async ({ data, columns: count }: Matrix): Promise<Matrix> => {
    const [products, first] = [matrix(size, count), done];
    const nextMark = () => markOf(data.subarray((done - first) * size, (done - first + 1) * size));
    for (; done < Math.min(state.products.length, first + count); done++) {
      if (state.products[done].mark !== nextMark()) break;
      products.data.set(state.products[done].product, (done - first) * size);
    }
    if (done < first + count) state.products = state.products.slice(0, done);
    const width = Math.min(Math.ceil(count / (8 * workers)), MOST_COLUMNS);
    function* inputs(from: number): Generator<HessianColumns> {
      for (; from < count; from += width)
        yield { position, full, columns: data.subarray(from * size, (from + width) * size) };
    }
    const results =
      count > 1
        ? inversion.map<HessianColumns, Float64Array>(
            { module: import.meta.url, name: "hessianColumns" },
            inputs(done - first),
          )
        : [...inputs(done - first)].map((input) => inversion.breathe().then(() => hessianColumns(target, input)));
    for await (const result of results) {
      products.data.set(result, (done - first) * size);
      for (let from = 0; from < result.length; from += size, done++)
        if (inversion.hasCheckpoint)
          state.products.push({ mark: nextMark(), product: result.slice(from, from + size) });
      inversion.report(`Curvature: ${counted(done, "product")}`, (done - first) / count);
    }
    return products;
  };
}

/** An eigenvalue below this lowers the variance of its direction by under a tenth. */
const UNINFORMED = 0.1;

/** Beside a larger eigenvalue than this, rounding hides some that matter. */
const LARGEST_RESOLVED = 1e12;

function spectrumWarnings(values: Float64Array, isCut: boolean): string[] {
  const cut = values.reduce((least, value) => Math.min(least, Math.abs(value)), Infinity);
  const warnings: string[] = [];
  if (isCut && cut > UNINFORMED)
    warnings.push(
      `The rank ${values.length} is too low: it cuts the spectrum at the eigenvalue ${short(cut)}, so the deviations are ${values.some((value) => value < 0) ? "off" : "too large"}. Raise rank until that is below ${UNINFORMED}.`,
    );
  if (values[0] > LARGEST_RESOLVED)
    warnings.push(
      `The largest eigenvalue is ${short(values[0])}, beside which rounding hides the small ones, so the deviations may be wrong. Check the units of the noise, or allow for the model's own error in it.`,
    );
  return warnings;
}

function modeWarnings(
  { stop, iterations, gradientNorm, firstNorm = gradientNorm }: NewtonOutcome,
  target: Target,
): string[] {
  const reached = `after ${counted(iterations, "Newton step")}, with the gradient at ${short(gradientNorm / firstNorm, 2)} of its first size`;
  if (stop === "iteration-limit") return [`The mode was not reached ${reached}. Raise maxIterations.`];
  if (stop === "converged") return [];
  const failures = target.failure ? ` Forward solves failed: ${target.failure}` : "";
  return [
    `The mode was not reached: no step lowered the cost ${reached}. Test the model with checkDerivatives.${failures}`,
  ];
}

export interface Laplace {
  readonly gaussian: LowRankGaussian;
  readonly mode: NewtonOutcome;
  readonly warnings: string[];
}

export async function laplace(inversion: Inversion, settings: LaplaceSettings, state: LaplaceState): Promise<Laplace> {
  const { target, kernels, seed } = inversion;
  const { full, eigensolver, oversampling, tolerance } = settings;
  const { order, misfit, position } = await soundSite(target, state.newton.position, "the start");
  if (order < (full ? 2 : 1))
    throw new InputError(
      order === 0
        ? "To find the mode, the model needs a vjp. Without one, use samplePosterior with the sampler pcn."
        : 'hessian: "full" needs the model\'s hvp.',
    );

  // A small change of the model or the prior may have passed the checkpoint's own test.
  const isSame = (cost: number) => Math.abs(misfit + dotProduct(position, position) / 2 - cost) <= 1e-6 * (1 + cost);
  if (state.mode?.stop !== "converged" || state.mode.tolerance > tolerance || !isSame(state.mode.cost)) {
    [state.mode, state.products] = [undefined, []];
    const found = await newtonCg(posteriorObjective(inversion, full), state.newton, {
      ...settings,
      negligible: NEGLIGIBLE_DECREASE,
      tolerable: (DISTANCE * tolerance) ** 2,
      visit(newton, cost, norm) {
        state.newton = newton;
        const fraction = Math.log(norm / (newton.firstNorm ?? norm)) / Math.log(tolerance);
        inversion.report(
          `Newton step ${newton.iterations}: cost ${short(cost, 6)}, gradient ${short(norm)}`,
          fraction > 0 ? fraction : 0,
        );
      },
    });
    state.mode = { ...found, tolerance };
  }
  const { mode } = state;

  const most = full ? target.size : Math.min(target.size, target.noise.data.length);
  const rank = Math.min(settings.rank ?? USUAL_RANK, most);
  const random = randomOf({ seed, purpose: PURPOSE.probes, draw: 0 });
  const request = { size: target.size, rank, kernels, random, indefinite: full };
  const solver =
    eigensolver === "lanczos"
      ? lanczos(request, undefined, UNINFORMED / 100)
      : randomised(request, oversampling, eigensolver === "single-pass" ? 1 : 2);
  const { values, vectors } = await awaitedEigenpairs(solver, hessianOn(inversion, state, mode.position, full));

  const least = values[values.length - 1];
  if (full && least <= -1)
    throw new InputError(
      `The posterior curves downwards where the search ended: an eigenvalue is ${short(least)}. Leave out hessian: "full".`,
    );
  const eigenvalues = full ? values : values.map((value) => Math.max(value, 0));
  const warnings = [
    ...modeWarnings(mode, target),
    ...spectrumWarnings(eigenvalues, values.length === rank && rank < most),
  ];
  return { gaussian: { centre: mode.position, eigenvalues, basis: vectors.data }, mode, warnings };
}
