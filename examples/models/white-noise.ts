import { cholesky, symmetricMatrix } from "whittle-gmrf/sparse";

/** Standard normal numbers, for simulated readings: draws of the Gaussian whose precision is 1. */
export const whiteNoise = (seed: number, count: number): Float64Array =>
  cholesky(symmetricMatrix({ size: 1, row: [0], column: [0], value: [1] })).sample({ seed, draws: count });
