import { createRequire } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";

/** A loaded shared library: the part of koffi's interface that is used here. */
export interface NativeLibrary {
  func(name: string, result: string, parameters: string[]): (...values: unknown[]) => unknown;
  symbol(name: string, type?: string): unknown;
}

interface Koffi {
  load(path: string | null, options?: { global: boolean }): NativeLibrary;
  address(array: ArrayBufferView): bigint;
}

// To terminate a thread while it loads koffi aborts the whole process. So it loads within a gate, which whoever ends it
// closes first.
const [OPEN, LOADING, CLOSED] = [0, 1, 2];
/** Milliseconds. A thread that dies while it loads never leaves its gate. */
const LONGEST_LOAD = 5000;

export const newGate = (): Int32Array => new Int32Array(new SharedArrayBuffer(4));

let ownGate = newGate();

/** On a new thread: the gate that its parent holds. */
export function useGate(gate: Int32Array): void {
  ownGate = gate;
}

/** Waits for a load in hand, and allows no later one. */
export async function closeGate(gate: Int32Array): Promise<void> {
  const end = performance.now() + LONGEST_LOAD;
  while (Atomics.compareExchange(gate, 0, OPEN, CLOSED) === LOADING && performance.now() < end) await sleep(1);
}

/** The optional package through which system libraries are called, if it is installed and this thread is not ending. */
export function loadKoffi(): Koffi | undefined {
  if (Atomics.compareExchange(ownGate, 0, OPEN, LOADING) === CLOSED) return undefined;
  try {
    return createRequire(import.meta.url)("koffi") as Koffi;
  } catch {
    return undefined;
  } finally {
    Atomics.store(ownGate, 0, OPEN);
  }
}
