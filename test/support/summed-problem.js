// The sum of some standard normal numbers: an inverse problem whose solves cost nothing.
export const READING = { data: [2], noiseSd: Math.SQRT1_2 };

/** The model has derivatives up to `order`. What `fails` names throws where the first number passes 1. */
export function summed({ size = 2, order = 2, fails } = {}) {
  function linearize(m) {
    const unlessFailing = (name, answer) => {
      if (fails === name && m[0] > 1) throw new Error("too hot");
      return answer;
    };
    return {
      value: unlessFailing("value", [m.reduce((a, b) => a + b)]),
      ...(order > 0 && {
        vjp: ([weight]) =>
          unlessFailing(
            "vjp",
            m.map(() => weight),
          ),
      }),
      ...(order > 1 && { hvp: () => m.map(() => 0) }),
    };
  }
  const prior = { size, applyRoot: (z) => z, applyRootTransposed: (x) => x, variances: () => Array(size).fill(1) };
  return { model: { linearize }, prior, mesh: { vertices: new Float64Array(3 * size) } };
}

export const summedModule = (options) => ({ module: new URL(import.meta.url), name: "summed", options });
