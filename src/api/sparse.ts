export { readMatrixMarket } from "../io/matrix-market.js";
export type { SparseMatrix, Triplets } from "../sparse/sparse-matrix.js";
export { analyse, cholesky, schurComplement, symmetricMatrix } from "./cholesky.js";
export type { Cholesky, CholeskyAnalysis, CholeskyOptions } from "./cholesky.js";
export { estimateVariances, type VarianceEstimatorOptions } from "./estimators.js";
export { analyseLu, lu, squareMatrix, type Lu, type LuAnalysis, type LuOptions } from "./lu.js";
