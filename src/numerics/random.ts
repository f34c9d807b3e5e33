/**
 * The upper half of the 64-bit product of two 32-bit words, given its lower half. A double holds the product to within
 * 2¹¹, which rounding to a whole multiple of 2³² removes.
 */
const upperHalf = (a: number, b: number, lower: number): number => (a * (b >>> 0) - (lower >>> 0)) / 0x100000000 + 0.5;

/** Philox-4x32-10 (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3"), in place. */
export function philox(words: Uint32Array, key0: number, key1: number): void {
  let x0 = words[0] | 0;
  let x1 = words[1] | 0;
  let x2 = words[2] | 0;
  let x3 = words[3] | 0;
  for (let round = 0; round < 10; round++) {
    const first = Math.imul(0xcd9e8d57, x2);
    const second = Math.imul(0xd2511f53, x0);
    const y0 = upperHalf(0xcd9e8d57, x2, first) ^ x1 ^ key0;
    const y2 = upperHalf(0xd2511f53, x0, second) ^ x3 ^ key1;
    x1 = first;
    x3 = second;
    x0 = y0;
    x2 = y2;
    key0 = (key0 + 0x9e3779b9) | 0;
    key1 = (key1 + 0xbb67ae85) | 0;
  }
  words[0] = x0;
  words[1] = x1;
  words[2] = x2;
  words[3] = x3;
}

/** What is drawn. Stored results depend on these numbers, so they never change. */
export const PURPOSE = {
  field: 0,
  sitePlaces: 1,
  noise: 2,
  siteEffects: 3,
  effects: 4,
  residuals: 5,
  hyperparameters: 6,
} as const;

/** Number i of a stream depends on these and on i alone, never on who draws it or on what was drawn before. */
export interface Stream {
  readonly seed: number;
  readonly purpose: number;
  readonly draw: number;
  /** Where a draw is made in pieces. */
  readonly part?: number;
}

/** A stream's first numbers, uniform in (0, 1) with 52 random bits each. */
export function uniforms({ seed, purpose, draw, part = 0 }: Stream, count: number): Float64Array {
  const values = new Float64Array(count + (count % 2));
  const words = new Uint32Array(4);
  for (let i = 0; i < values.length; i += 2) {
    words[0] = i / 2;
    words[1] = part;
    words[2] = draw;
    words[3] = purpose;
    philox(words, seed | 0, Math.floor(seed / 2 ** 32) | 0);
    values[i] = (words[0] * 2 ** 20 + (words[1] >>> 12) + 0.5) / 2 ** 52;
    values[i + 1] = (words[2] * 2 ** 20 + (words[3] >>> 12) + 0.5) / 2 ** 52;
  }
  return values.subarray(0, count);
}

/** The first `count` normal numbers of `draws` draws from the stream's on, with the draws varying fastest. */
export function normalBlock(stream: Stream, draws: number, count: number): Float64Array {
  const values = new Float64Array(draws * count);
  // Eight draws fill a line of the cache.
  for (let first = 0; first < draws; first += 8) {
    const some = Array.from({ length: Math.min(8, draws - first) }, (_, r) =>
      normals({ ...stream, draw: stream.draw + first + r }, count),
    );
    for (let i = 0; i < count; i++) for (let r = 0; r < some.length; r++) values[i * draws + first + r] = some[r][i];
  }
  return values;
}

/** A stream's first numbers as standard normal ones, by Box and Muller's transform. */
export function normals(stream: Stream, count: number): Float64Array {
  const values = uniforms(stream, count + (count % 2));
  for (let i = 0; i < values.length; i += 2) {
    const radius = Math.sqrt(-2 * Math.log(values[i]));
    const angle = 2 * Math.PI * values[i + 1];
    values[i] = radius * Math.cos(angle);
    values[i + 1] = radius * Math.sin(angle);
  }
  return values.subarray(0, count);
}
