/** Picks a whole number below its argument. */
export type Chooser = (bound: number) => number;

/** Marsaglia's xorshift, for breaking ties. It always starts alike, so a partition depends on its graph alone. */
export function chooser(): Chooser {
  let state = 0x2545f491;
  return (bound) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 2) % bound;
  };
}
