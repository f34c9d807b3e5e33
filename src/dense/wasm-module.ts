import { readFileSync } from "node:fs";

/** The exports of assembly/index.ts. Addresses and strides are in bytes. */
export interface Routines {
  firstFreeByte(): number;
  gemm(
    ...sizes: [m: number, n: number, k: number, alpha: number, ...Operand, ...Operand, ...Operand] // c's flag: lower
  ): void;
  mirrorLower(n: number, a: number, lda: number): void;
  trsm(m: number, n: number, l: number, ldl: number, transpose: boolean, b: number, ldb: number): void;
  potrf(n: number, a: number, lda: number): number;
  addSparseProduct(
    size: number,
    rows: number,
    start: number,
    column: number,
    value: number,
    x: number,
    y: number,
  ): void;
}
type Operand = [address: number, stride: number, flag: boolean];

declare const WebAssembly: {
  validate(bytes: Uint8Array): boolean;
  Module: new (bytes: Uint8Array) => object;
  Memory: new (pages: { initial: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Routines };
};

const PAGE_BYTES = 65536;
/** No less than the routines' own data, which come first. */
const OWN_PAGES = 32;
let module: object | undefined;

const read = (name: string) => readFileSync(new URL(name, import.meta.url));

/**
 * Whether the kernels use relaxed SIMD's fused multiply-adds. Node 22 has them too, but its compiler runs out of
 * registers for the wider tile that they need, and with the narrow one they gain nothing.
 */
export const usesRelaxedSimd = (): boolean =>
  Number.parseInt(process.versions.v8) >= 13 && WebAssembly.validate(read("kernels-relaxed.wasm"));

/**
 * The embedded routines, with a memory of their own that has so many bytes after the first free one. It never grows,
 * as that would detach its buffer, which slows every typed array of the thread.
 */
export function instantiate(bytes: number): { routines: Routines; buffer: ArrayBuffer } {
  const memory = new WebAssembly.Memory({ initial: OWN_PAGES + Math.ceil(bytes / PAGE_BYTES) });
  module ??= new WebAssembly.Module(read(usesRelaxedSimd() ? "kernels-relaxed.wasm" : "kernels.wasm"));
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  return { routines: exports, buffer: memory.buffer };
}
