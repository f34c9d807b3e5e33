import { matrix } from "../../dense/matrix.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import type { NoiseModel } from "../../numerics/noise-model.js";
import { numbers, positive } from "../arguments.js";

/** Give `noiseSd`, `noiseCovariance`, or both for their sum. */
export interface NoiseOptions {
  /** Of the data's independent Gaussian errors: one number, or one for each. */
  readonly noiseSd?: number | ArrayLike<number>;
  /** Of correlated errors: a symmetric matrix, row after row. */
  readonly noiseCovariance?: ArrayLike<number>;
  /** By default 0. */
  readonly noiseMean?: ArrayLike<number>;
}

export const NOISE_OPTIONS = ["data", "noiseSd", "noiseCovariance", "noiseMean"] as const;

export function noiseOf({
  data: given,
  noiseSd,
  noiseCovariance,
  noiseMean,
}: NoiseOptions & { readonly data?: ArrayLike<number> }): NoiseModel {
  const data = numbers("data", given ?? []);
  const count = data.length;
  if (noiseMean !== undefined) numbers("noiseMean", noiseMean, count).forEach((mean, i) => (data[i] -= mean));
  if (noiseSd === undefined && noiseCovariance === undefined)
    throw new InputError("data need a noiseSd or a noiseCovariance.");
  const each = typeof noiseSd === "object" ? numbers("noiseSd", noiseSd, count) : undefined;
  const sd = data.map((_, i) => (noiseSd === undefined ? 0 : positive("noiseSd", each ? each[i] : noiseSd)));
  if (noiseCovariance === undefined) return { data, sd };

  const root = numbers("noiseCovariance", noiseCovariance, count * count);
  const diagonal = (i: number) => root[i * (count + 1)];
  sd.forEach((own, i) => (root[i * (count + 1)] += own ** 2));
  for (let j = 0; j < count; j++) {
    for (let i = j + 1; i < count; i++) {
      if (Math.abs(root[i + j * count] - root[j + i * count]) > 1e-10 * Math.sqrt(Math.abs(diagonal(i) * diagonal(j))))
        throw new InputError(`noiseCovariance is not symmetric, at row ${i} and column ${j}.`);
    }
  }
  const broken = selectKernels().potrf(matrix(count, count, root));
  if (broken >= 0)
    throw new InputError(`noiseCovariance is not positive definite, from its row ${broken} on. Add a noiseSd.`);
  return { data, sd: data.map((_, i) => diagonal(i)), root };
}
