import { createRequire } from "node:module";

/** A loaded shared library: the part of koffi's interface that is used here. */
export interface NativeLibrary {
  func(name: string, result: string, parameters: string[]): (...values: unknown[]) => unknown;
  symbol(name: string, type?: string): unknown;
}

interface Koffi {
  load(path: string | null, options?: { global: boolean }): NativeLibrary;
  address(array: ArrayBufferView): bigint;
}

/** The optional package through which system libraries are called, if it is installed. */
export function loadKoffi(): Koffi | undefined {
  try {
    return createRequire(import.meta.url)("koffi") as Koffi;
  } catch {
    return undefined;
  }
}
