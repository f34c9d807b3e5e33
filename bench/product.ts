import type { Kernels } from "../src/dense/kernels.js";
import { matrix } from "../src/dense/matrix.js";
import { uniforms } from "../src/numerics/random.js";
import { figure, median, printTable, race, seconds } from "./timing.js";

const N = 600;

/** c ← aᵀb by inner products of columns. Four at a time is about twice as fast as the textbook's three loops. */
function plainProduct(n: number, a: Float64Array, b: Float64Array, c: Float64Array): void {
  for (let j = 0; j < n; j += 2) {
    for (let i = 0; i < n; i += 2) {
      let c00 = 0;
      let c10 = 0;
      let c01 = 0;
      let c11 = 0;
      for (let p = i * n, q = j * n, end = q + n; q < end; p++, q++) {
        c00 += a[p] * b[q];
        c10 += a[p + n] * b[q];
        c01 += a[p] * b[q + n];
        c11 += a[p + n] * b[q + n];
      }
      c[j * n + i] = c00;
      c[j * n + i + 1] = c10;
      c[j * n + n + i] = c01;
      c[j * n + n + i + 1] = c11;
    }
  }
}

const [a, b, c] = [0, 1, 2].map((draw) => matrix(N, N, uniforms({ seed: 1, purpose: 0, draw }, N * N)));

/** The operations a second of a large product just now, which is the peak that other work is held against. */
export const peakRate = (kernels: Kernels): number =>
  (2 * N ** 3) / median(Array.from({ length: 5 }, () => seconds(() => kernels.gemm(1, a, true, b, false, 0, c))));

export async function benchProduct(kernels: readonly Kernels[]): Promise<void> {
  const times = await race<string>(9, {
    "plain JavaScript": () => seconds(() => plainProduct(N, a.data, b.data, c.data)),
    ...Object.fromEntries(kernels.map((k) => [k.name, () => seconds(() => k.gemm(1, a, true, b, false, 0, c))])),
  });
  const rows = Object.entries(times).map(([name, time]) => [
    name,
    figure((2 * N ** 3) / time / 1e9),
    figure(times["plain JavaScript"] / time),
  ]);
  printTable(`Matrix product, ${N}×${N}, on one core`, ["kernels", "GFlop/s", "times plain JavaScript"], rows);
}
