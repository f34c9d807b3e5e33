import { instantiate } from "../dense/wasm-module.js";
import { addProduct, type SparseRows } from "./sparse-operator.js";

/** A larger product is not copied into WebAssembly's memory, which never shrinks. */
const MOST_BYTES = 2 ** 27;
let instance: (ReturnType<typeof instantiate> & { room: number }) | undefined;

/** `addProduct` on the SIMD kernels, which are several times as fast even with the copying. */
export function addProductSimd(a: SparseRows, x: Float64Array, rows: number, y: Float64Array): void {
  const arrays = [a.start, a.column, a.value, x, y];
  // The kernel reads a little past the end of x.
  const lengths = arrays.map(({ byteLength }) => 64 * Math.ceil(byteLength / 64) + 64);
  const bytes = lengths.reduce((sum, length) => sum + length);
  if (bytes > MOST_BYTES) return addProduct(a, x, rows, y);
  if (!instance || instance.room < bytes) instance = { ...instantiate(2 * bytes), room: 2 * bytes };
  const { routines } = instance;
  const heap = new Uint8Array(instance.buffer);
  let next = routines.firstFreeByte();
  const [start, column, value, from, to] = arrays.map(({ buffer, byteOffset, byteLength }, k) => {
    heap.set(new Uint8Array(buffer, byteOffset, byteLength), next);
    return (next += lengths[k]) - lengths[k];
  });
  routines.addSparseProduct(a.start.length - 1, rows, start, column, value, from, to);
  y.set(new Float64Array(heap.buffer, to, y.length));
}
