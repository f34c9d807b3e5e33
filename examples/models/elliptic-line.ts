// −(a p′)′ = 100 x on [0, 1], with p = 0 at both ends and a = 0.15 + 0.1 u₁ sin πx + 0.025 u₂ cos 2πx for u uniform in
// [−1, 1]². From Beskos, Jasra, Law, Tempone and Zhou, "Multilevel sequential Monte Carlo samplers".
import type { LevelModel } from "whittle-gmrf/multilevel";

const cellsOf = (level: number): number => 2 ** (level + 3);

/** For each cell, the means of the two modes of a over it, and the load on all the inner nodes to its left. */
function tableOf(cells: number): Record<"first" | "second" | "load", number[]> {
  const [h, each] = [1 / cells, (value: (c: number) => number) => Array.from({ length: cells }, (_, c) => value(c))];
  const meanOf = (integral: (x: number) => number) => each((c) => (integral((c + 1) * h) - integral(c * h)) / h);
  return {
    first: meanOf((x) => (-0.1 * Math.cos(Math.PI * x)) / Math.PI),
    second: meanOf((x) => (0.025 * Math.sin(2 * Math.PI * x)) / (2 * Math.PI)),
    load: each((c) => 50 * h * h * c * (c + 1)),
  };
}

const tables: ReturnType<typeof tableOf>[] = [];

/** Linear elements with exact integrals. The flux a p′ falls by its load at each node, and p(1) = 0 fixes its start. */
export function pressures(level: number, u: ArrayLike<number>): number[] {
  const { first, second, load } = (tables[level] ??= tableOf(cellsOf(level)));
  const resistance = (c: number): number => 1 / (load.length * (0.15 + u[0] * first[c] + u[1] * second[c]));
  let [total, loaded] = [0, 0];
  for (let c = 0; c < load.length; c++) {
    total += resistance(c);
    loaded += resistance(c) * load[c];
  }
  const p = [0];
  for (let c = 0; c < load.length; c++) p.push(p[c] + resistance(c) * (loaded / total - load[c]));
  return p;
}

/** Its outputs are p(0.25) and p(0.75), which are observed, and p(0.5). */
export default {
  levels: 9,
  draw: (_level, random) => random.uniforms(2).map((value) => 2 * value - 1),
  logPrior: (u) => (Math.abs(u[0]) <= 1 && Math.abs(u[1]) <= 1 ? 0 : -Infinity),
  evaluate(level, u) {
    const [p, quarter] = [pressures(level, u), cellsOf(level) / 4];
    return [p[quarter], p[3 * quarter], p[2 * quarter]];
  },
  cost: cellsOf,
  size: cellsOf,
} satisfies LevelModel;
