import FFT from "fft.js";
import type { Kernels } from "./kernels.js";
import { matrix, type Matrix } from "./matrix.js";

/** Entry t of the kth orthonormal cosine of this length, as in the DCT-II. */
export const cosineAt = (length: number, k: number, t: number): number =>
  Math.sqrt((k === 0 ? 1 : 2) / length) * Math.cos((Math.PI * ((k * (2 * t + 1)) % (4 * length))) / (2 * length));

/** Takes each row of `from` to its coefficients in those cosines, or with `inverse` back. */
export type CosineTransform = (from: Matrix, to: Matrix, inverse: boolean) => void;

/** The DFT of any length, in place on interleaved complex numbers, as a convolution with a chirp (Bluestein). */
export function fourier(length: number): (z: Float64Array) => void {
  const size = 2 ** Math.ceil(Math.log2(Math.max(2, 2 * length - 1)));
  const fft = new FFT(size);
  const [chirp, kernel, a, b] = [length, size, size, size].map((count) => new Float64Array(2 * count));
  for (let n = 0; n < length; n++) {
    const angle = (Math.PI * ((n * n) % (2 * length))) / length;
    chirp.set([Math.cos(angle), -Math.sin(angle)], 2 * n);
    for (const p of [n, (size - n) % size]) a.set([Math.cos(angle), Math.sin(angle)], 2 * p);
  }
  fft.transform(kernel, a);
  function multiply(x: Float64Array, y: Float64Array, product: Float64Array): void {
    for (let p = 0; p < y.length; p += 2) {
      const real = x[p] * y[p] - x[p + 1] * y[p + 1];
      product[p + 1] = x[p] * y[p + 1] + x[p + 1] * y[p];
      product[p] = real;
    }
  }
  return (z) => {
    multiply(z, chirp, a.fill(0, 2 * length));
    fft.transform(b, a);
    multiply(b, kernel, b);
    fft.inverseTransform(a, b);
    multiply(a, chirp, z);
  };
}

/**
 * Two rows at a time, as the two parts of one complex series in the order 0, 2, 4, …, 5, 3, 1 (Makhoul, "A fast cosine
 * transform in one and two dimensions"). With Z its DFT and w = exp(−iπk/2N), coefficient k is (w Z_k + w̄ Z_(N−k)) / 2.
 * The DFT is symmetric, so the inverse is these steps transposed.
 */
function byFourier(length: number): CosineTransform {
  const dft = fourier(length);
  const place = Int32Array.from({ length }, (_, t) => 2 * (t % 2 === 0 ? t / 2 : length - (t + 1) / 2));
  const [cos, sin] = [Math.cos, Math.sin].map((wave) =>
    Float64Array.from(
      place,
      (_, k) => (Math.sqrt((k === 0 ? 1 : 2) / length) * wave((Math.PI * k) / (2 * length))) / 2,
    ),
  );
  const z = new Float64Array(2 * length);
  return ({ data: x, rows }, { data: y }, inverse) => {
    for (let r = 0; r < rows; r += 2) {
      const paired = r + 1 < rows;
      z.fill(0);
      for (let k = 0, p = r; k < length; k++, p += rows) {
        const real = x[p];
        const imaginary = paired ? x[p + 1] : 0;
        const mirror = k === 0 ? 0 : 2 * (length - k);
        if (inverse) {
          z[2 * k] += cos[k] * real + sin[k] * imaginary;
          z[2 * k + 1] += cos[k] * imaginary - sin[k] * real;
          z[mirror] += cos[k] * real - sin[k] * imaginary;
          z[mirror + 1] += cos[k] * imaginary + sin[k] * real;
        } else {
          z[place[k]] = real;
          z[place[k] + 1] = imaginary;
        }
      }
      dft(z);
      for (let k = 0, p = r; k < length; k++, p += rows) {
        const mirror = k === 0 ? 0 : 2 * (length - k);
        y[p] = inverse ? z[place[k]] : cos[k] * (z[2 * k] + z[mirror]) + sin[k] * (z[2 * k + 1] - z[mirror + 1]);
        if (!paired) continue;
        y[p + 1] = inverse
          ? z[place[k] + 1]
          : cos[k] * (z[2 * k + 1] + z[mirror + 1]) - sin[k] * (z[2 * k] - z[mirror]);
      }
    }
  };
}

/** Up to this length a matrix product is the faster. */
const LONGEST_PRODUCT = { blas: 1200, wasm: 450 };

/** For blocks without gaps. */
export function cosineTransform(
  length: number,
  kernels: Kernels,
  longest = LONGEST_PRODUCT[kernels.name],
): CosineTransform {
  if (length > longest) return byFourier(length);
  const basis = matrix(length, length);
  for (let k = 0; k < length; k++) for (let t = 0; t < length; t++) basis.data[t + k * length] = cosineAt(length, k, t);
  return (from, to, inverse) => from.rows > 0 && kernels.gemm(1, from, false, basis, inverse, 0, to);
}
