/**
 * The upper half of the 64-bit product of two 32-bit words, given its lower half. A double holds the product to within
 * 2¹¹, which rounding to a whole multiple of 2³² removes. BigInts would be a little quicker, but such loops of them can
 * crash the compiler of Node 20.
 */
const upperHalf = (a: number, b: number, lower: number): number => (a * b - (lower >>> 0)) / 0x100000000 + 0.5;

/** Numbers are made in stretches of this even length. Loops are quicker over these constants than over arguments. */
const STRETCH = 256;
const counters = new Uint32Array(2 * STRETCH);
const stretch = new Float64Array(STRETCH);
const turns = new Float64Array(STRETCH);

/** Philox on the first `length` words of `counters`. They take each round together, so that none waits for its last. */
function scramble(length: number, key0: number, key1: number): void {
  for (let round = 0; round < 10; round++) {
    for (let p = 0; p < length; p += 4) {
      const x0 = counters[p];
      const x2 = counters[p + 2];
      const first = Math.imul(0xcd9e8d57, x2);
      const second = Math.imul(0xd2511f53, x0);
      counters[p] = upperHalf(0xcd9e8d57, x2, first) ^ counters[p + 1] ^ key0;
      counters[p + 1] = first;
      counters[p + 2] = upperHalf(0xd2511f53, x0, second) ^ counters[p + 3] ^ key1;
      counters[p + 3] = second;
    }
    key0 = (key0 + 0x9e3779b9) | 0;
    key1 = (key1 + 0xbb67ae85) | 0;
  }
}

/** Philox-4x32-10 (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3"), in place. */
export function philox(words: Uint32Array, key0: number, key1: number): void {
  counters.set(words);
  scramble(4, key0, key1);
  words.set(counters.subarray(0, 4));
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
  levelSamples: 7,
  chains: 8,
  particles: 9,
  probes: 10,
} as const;

/** Number i of a stream depends on these and on i alone, never on who draws it or on what was drawn before. */
export interface Stream {
  readonly seed: number;
  readonly purpose: number;
  readonly draw: number;
  /** Where a draw is made in pieces. */
  readonly part?: number;
}

/** Writes so many of a stream's numbers from the even `from` on to `stretch`, and one more if that completes a pair. */
function uniformStretch({ seed, purpose, draw, part = 0 }: Stream, from: number, count: number): void {
  const length = 2 * (count + (count % 2));
  for (let p = 0; p < length; p += 4) {
    counters[p] = (from >>> 1) + (p >> 2);
    counters[p + 1] = part;
    counters[p + 2] = draw;
    counters[p + 3] = purpose;
  }
  scramble(length, seed | 0, Math.floor(seed / 2 ** 32) | 0);
  for (let p = 0; p < length; p += 2)
    stretch[p >> 1] = (counters[p] * 2 ** 20 + (counters[p + 1] >>> 12) + 0.5) / 2 ** 52;
}

/** A stream's first numbers, uniform in (0, 1) with 52 random bits each. */
export function uniforms(stream: Stream, count: number): Float64Array {
  const values = new Float64Array(count);
  for (let from = 0; from < count; from += STRETCH) {
    const length = Math.min(STRETCH, count - from);
    uniformStretch(stream, from, length);
    values.set(stretch.subarray(0, length), from);
  }
  return values;
}

/**
 * Box and Muller's transform of the first `count` numbers of `stretch`, into every `step`th place from `at` on. It is
 * quicker in three loops than in one.
 */
function putNormals(count: number, values: Float64Array, at: number, step: number): void {
  for (let i = 0; i < count; i += 2) stretch[i] = Math.log(stretch[i]);
  for (let i = 0; i < count; i += 2) {
    const angle = 2 * Math.PI * stretch[i + 1];
    turns[i] = Math.cos(angle);
    turns[i + 1] = Math.sin(angle);
  }
  for (let i = 0; i < count; i += 2, at += 2 * step) {
    const radius = Math.sqrt(-2 * stretch[i]);
    values[at] = radius * turns[i];
    if (i + 1 < count) values[at + step] = radius * turns[i + 1];
  }
}

/** The first `count` normal numbers of `draws` draws from the stream's on, with the draws varying fastest. */
export function normalBlock(
  stream: Stream,
  draws: number,
  count: number,
  values: Float64Array = new Float64Array(draws * count),
): Float64Array {
  const streams = Array.from({ length: draws }, (_, r) => ({ ...stream, draw: stream.draw + r }));
  for (let from = 0; from < count; from += STRETCH) {
    const length = Math.min(STRETCH, count - from);
    for (let r = 0; r < draws; r++) {
      uniformStretch(streams[r], from, length);
      putNormals(length, values, from * draws + r, draws);
    }
  }
  return values;
}

/** A stream's first numbers as standard normal ones. */
export function normals(stream: Stream, count: number): Float64Array {
  const values = new Float64Array(count);
  for (let from = 0; from < count; from += STRETCH) {
    const length = Math.min(STRETCH, count - from);
    uniformStretch(stream, from, length);
    putNormals(length, values, from, 1);
  }
  return values;
}

/** A source of random numbers. Each call gives new ones. */
export interface Random {
  /** Standard normal. */
  normals(count: number): Float64Array;
  /** In (0, 1). */
  uniforms(count: number): Float64Array;
}

/** Call k of this source reads the stream's part k. Lanes, which number below 2²⁴, are independent of each other. */
export function randomOf({ seed, purpose, draw }: Omit<Stream, "part">, lane = 0): Random {
  let part = 0;
  const next = (): Stream => ({ seed, purpose: purpose + 256 * lane, draw, part: part++ });
  return { normals: (count) => normals(next(), count), uniforms: (count) => uniforms(next(), count) };
}
