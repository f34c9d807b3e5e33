// AssemblyScript. Matrices are column-major, given by a byte address and a stride in bytes.
export { gemm, mirrorLower } from "./product";
export { addSparseProduct } from "./sparse-product";
export { potrf, trsm } from "./triangular";

/** The first address that the caller may use for operands. */
export function firstFreeByte(): usize {
  return (__heap_base + 63) & ~63;
}
