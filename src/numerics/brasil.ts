// Best uniform rational approximation (Hofreither, "An algorithm for best rational approximation based on barycentric
// rational interpolation").

/** scale·Π(λ + zeros[i]) / Π(λ + poles[j]), where all the numbers are positive. */
export interface Factored {
  readonly scale: number;
  readonly zeros: readonly number[];
  readonly poles: readonly number[];
}

export const valueOf = ({ scale, zeros, poles }: Factored, lambda: number): number =>
  poles.reduce((product, pole, j) => (product * (lambda + zeros[j])) / (lambda + pole), scale);

/** A vector that m rows of length m + 1 take to zero, by elimination with complete pivoting. It destroys the rows. */
function nullVector(rows: number[][]): number[] {
  const open = new Set(rows[0].keys());
  const pivots = rows.map((_, k) => {
    let [best, column] = [k, -1];
    for (let i = k; i < rows.length; i++)
      for (const j of open)
        if (column < 0 || Math.abs(rows[i][j]) > Math.abs(rows[best][column])) [best, column] = [i, j];
    [rows[k], rows[best]] = [rows[best], rows[k]];
    open.delete(column);
    for (const row of rows.slice(k + 1)) for (const j of open) row[j] -= (row[column] / rows[k][column]) * rows[k][j];
    return column;
  });
  const x = rows[0].map((_, j) => Number(open.has(j)));
  for (let k = rows.length - 1; k >= 0; k--)
    x[pivots[k]] = -rows[k].reduce((sum, value, j) => sum + value * x[j], 0) / rows[k][pivots[k]];
  return x;
}

/** The numerator and the denominator, in barycentric form, of the rational function through f at 2m + 1 nodes. */
function interpolant(f: (x: number) => number, nodes: readonly number[]): ((x: number) => number)[] {
  const [support, tests] = [0, 1].map((parity) => nodes.filter((_, k) => k % 2 === parity));
  const values = support.map(f);
  const loewner = tests.map((t) =>
    support.map((z, k) => ((f(t) - values[k]) / (t - z)) * Math.sqrt((t * z) / (f(t) * values[k]))),
  );
  const weights = nullVector(loewner).map((weight, k) => weight * Math.sqrt(support[k] / values[k]));
  return [weights.map((weight, k) => weight * values[k]), weights].map(
    (own) => (x) => own.reduce((sum, weight, k) => sum + weight / (x - support[k]), 0),
  );
}

/** The height of the one peak that a function has between two ends, or at one of them. */
function peakOf(f: (u: number) => number, from: number, to: number): number {
  for (let step = 0; step < 18; step++) {
    const [left, right] = [0.45, 0.55].map((share) => from + share * (to - from));
    if (f(left) < f(right)) from = left;
    else to = right;
  }
  return f((from + to) / 2);
}

/** Where a function of t changes its sign. */
function rootsOf(f: (t: number) => number, from: number, to: number, step = 0.02): number[] {
  const roots: number[] = [];
  for (let t = from; t < to; t += step) {
    let [low, high] = [t, t + step];
    const isPositive = f(low) > 0;
    if (isPositive === f(high) > 0) continue;
    while (high - low > 1e-14) {
      const middle = (low + high) / 2;
      if (f(middle) > 0 === isPositive) low = middle;
      else high = middle;
    }
    roots.push(low);
  }
  return roots;
}

/** The interpolant of λ^−power at 2m + 1 ascending nodes in x = 1/λ, which lie above e^least. */
function factoredThrough(power: number, nodes: readonly number[], least: number): Factored | undefined {
  const [zeros, poles] = interpolant((x) => x ** power, nodes).map((part) =>
    rootsOf((t) => part(-Math.exp(t)), least - 14, 14).map((t) => Math.exp(-t)),
  );
  const [order, node] = [nodes.length >> 1, nodes[nodes.length - 1]];
  if (zeros.length !== order || poles.length !== order) return undefined;
  return { scale: node ** power / valueOf({ scale: 1, zeros, poles }, 1 / node), zeros, poles };
}

/** Jacobi's dn at a share of its quarter period, at whose end it is `least`. By Landen's descending steps. */
function jacobiDelta(share: number, least: number): number {
  if (least > 1 - 1e-15) return 1;
  const ratio = (1 - least) / (1 + least);
  const squared = jacobiDelta(share, (2 * Math.sqrt(least)) / (1 + least)) ** 2;
  // dn = (1 − k·sn²)/(1 + k·sn²), in the next step's modulus k and its sn.
  const sine = ratio < 1e-4 ? Math.sin((Math.PI * share) / 2) ** 2 : (1 - squared) / ratio ** 2;
  return (1 - ratio * sine) / (1 + ratio * sine);
}

/**
 * An approximation of λ^−power for λ from 1 to `largest` that is smooth in both, so that it can be differentiated. It
 * interpolates at Zolotarev's nodes, where the relative error is least for the power ½, and nearly so for others.
 */
export function smoothPower(power: number, order: number, largest: number): Factored | undefined {
  const count = 2 * order + 1;
  const nodes = Array.from({ length: count }, (_, k) => jacobiDelta(1 - (k + 0.5) / count, largest ** -0.5) ** 2);
  return factoredThrough(power, nodes, -Math.log(largest));
}

/**
 * The best approximation of λ^−power of this order for λ from 1 to `largest`, where the power lies between −1 and 1.
 * It interpolates in x = 1/λ, and resizes the gaps between the nodes, on a logarithmic scale, until the error's peaks are
 * level. Undefined if rounding hides a zero or a pole, as it does when the error nears 1e-13.
 */
export function bestPower(power: number, order: number, largest: number): Factored | undefined {
  const [f, least] = [(x: number) => x ** power, -Math.log(largest)];
  let gaps = Array.from({ length: 2 * order + 2 }, (_, k) => Math.sin((Math.PI * (k + 0.5)) / (2 * order + 2)));
  for (let round = 0; ; round++) {
    const total = gaps.reduce((a, b) => a + b);
    let reached = least;
    const ends = [least, ...gaps.map((gap) => (reached -= (least * gap) / total))];
    const nodes = ends.slice(1, -1).map(Math.exp);
    const [numerator, denominator] = interpolant(f, nodes);
    const error = (u: number) => Math.abs(numerator(Math.exp(u)) / denominator(Math.exp(u)) - f(Math.exp(u)));
    const peaks = gaps.map((_, k) => Math.log(peakOf(error, ends[k], ends[k + 1])));
    if (!peaks.every(Number.isFinite)) return undefined;
    if (Math.max(...peaks) - Math.min(...peaks) > 1e-3 && round < 600) {
      const mean = peaks.reduce((a, b) => a + b) / peaks.length;
      gaps = gaps.map((gap, k) => gap * Math.exp(Math.tanh((mean - peaks[k]) / 2) / (4 + order)));
      continue;
    }
    return factoredThrough(power, nodes, least);
  }
}
