// Models for the multilevel tests.
import { appendFileSync, existsSync } from "node:fs";

/**
 * With x standard normal and h = 2^−level, the first output is x₀ + h·(1 + x₁): its mean is h and its variance 1 + h². The
 * second is x₀x₂ + x₃, on every level.
 */
export const linear = {
  levels: 10,
  draw: (_, random) => random.normals(4),
  evaluate: (level, x) => [x[0] + (1 + x[1]) / 2 ** level, x[0] * x[2] + x[3]],
  cost: (level) => 2 ** level,
  size: (level) => 4 ** level,
};

/** The same model, which misbehaves at one input of one level: always, or only while the file `once` is absent. */
export function troubled({ how, level: where, input, once, log }) {
  const leaked = [];
  return {
    ...linear,
    evaluate(level, x) {
      if (how === "leak") leaked.push(Buffer.alloc(2 ** 20, 1));
      if (how === "leak" && leaked.length > 600) throw new Error("out of memory");
      if (level !== where || x[0] !== input || (once && existsSync(once))) return linear.evaluate(level, x);
      if (log) appendFileSync(log, `${process.pid}\n`);
      if (once) appendFileSync(once, "failed");
      if (how === "nan") return [NaN, 0];
      if (how === "exit") process.exit(7);
      if (how === "crash") process.kill(process.pid, "SIGKILL");
      while (how === "hang") linear.evaluate(level, x);
      throw new Error("no convergence");
    },
  };
}

export const moduleOf = (name, options) => ({ module: new URL(import.meta.url), name, options });

/** The first number of the input of one sample under the default seed, as a run on this thread shows it. */
export async function inputOf(multilevelMean, level, index) {
  const seen = [];
  const draw = (own, random) => {
    const input = linear.draw(own, random);
    if (own === level) seen.push(input[0]);
    return input;
  };
  await multilevelMean({ model: { ...linear, draw }, samples: new Array(level + 1).fill(index + 1) });
  return seen.at(-1);
}
