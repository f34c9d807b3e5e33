import { readFileSync } from "node:fs";

/** The exports of assembly/index.ts. Addresses and strides are in bytes. */
export interface Routines {
  memory: { buffer: ArrayBuffer; grow(pages: number): number };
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
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Routines };
};

const PAGE_BYTES = 65536;
let module: object | undefined;

/** The embedded routines, with a memory of their own. */
export function instantiate(): Routines {
  module ??= new WebAssembly.Module(readFileSync(new URL("kernels.wasm", import.meta.url)));
  return new WebAssembly.Instance(module).exports;
}

/** Their memory, with at least so many bytes after the first free one. Growing it ends all earlier views. */
export function memoryOf({ memory, firstFreeByte }: Routines, bytes: number): ArrayBuffer {
  const missing = firstFreeByte() + bytes - memory.buffer.byteLength;
  if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES));
  return memory.buffer;
}
