/** Nodes in rising order, and weights that sum to 1. */
export interface Rule {
  readonly nodes: Float64Array;
  readonly weights: Float64Array;
}

/**
 * The Gauss rule of the standard normal law, whose orthonormal polynomials obey x pₖ = √(k+1) pₖ₊₁ + √k pₖ₋₁. The nodes
 * are the eigenvalues of that tridiagonal matrix, found by bisection, and a weight is 1/Σ pₖ². See Golub and Welsch,
 * "Calculation of Gauss quadrature rules".
 */
export function gaussHermite(n: number): Rule {
  if (!Number.isInteger(n) || n < 1 || n > 300) throw new RangeError(`A Gauss rule has 1 to 300 nodes, not ${n}.`);
  const links = Float64Array.from({ length: n }, (_, k) => Math.sqrt(k));
  const countBelow = (x: number): number => {
    let count = 0;
    for (let k = 0, pivot = 1; k < n; k++) if ((pivot = -x - (links[k] * links[k]) / pivot) < 0) count++;
    return count;
  };
  const nodes = new Float64Array(n);
  for (let i = Math.ceil(n / 2); i < n; i++) {
    let [low, high] = [0, 2 * Math.sqrt(n)];
    for (let x = high / 2; x > low && x < high; x = (low + high) / 2) {
      if (countBelow(x) > i) high = x;
      else low = x;
    }
    nodes[i] = high;
    nodes[n - 1 - i] = -high;
  }
  const weights = nodes.map((x) => {
    let [before, value, sum] = [0, 1, 1];
    for (let k = 1; k < n; k++) {
      [before, value] = [value, (x * value - links[k - 1] * before) / links[k]];
      sum += value * value;
    }
    return 1 / sum;
  });
  return { nodes, weights };
}

/** Where an integrand changes fastest, and over what length. Beyond `from`..`to` it does not rise again once small. */
export interface Bump {
  readonly centre: number;
  readonly width: number;
  readonly from: number;
  readonly to: number;
}

const FIRST_STEP = 0.4;
const MOST_STEPS = 100;
const MOST_HALVINGS = 12;

/**
 * ∫ f(x) dx over the whole line, by the trapezoid rule in t, where x = centre + 3 width sinh t. The nodes are even
 * across the bump and thin out geometrically, so that features of very different lengths cost little. The step is halved
 * until the sum changes by less than `tolerance` ∫|f| + `floor`; for a smooth f the error is then far smaller. The
 * result is undefined if not even three digits settle.
 */
export function integrateLine(f: (x: number) => number, bump: Bump, tolerance: number, floor = 0): number | undefined {
  const { centre, from, to } = bump;
  const scale = 3 * bump.width;
  let x = centre;
  let sum = 0;
  let size = 0;
  const add = (t: number): number => {
    const grown = Math.exp(t);
    x = centre + 0.5 * scale * (grown - 1 / grown);
    const term = 0.5 * scale * (grown + 1 / grown) * f(x);
    sum += term;
    size += Math.abs(term);
    return Math.abs(term);
  };
  const march = (side: number): number => {
    for (let k = 1; k <= MOST_STEPS; k++) {
      const small = add(side * k * FIRST_STEP) <= 0.01 * tolerance * size;
      if (small && (side < 0 ? x <= from : x >= to)) return k;
    }
    return NaN;
  };
  add(0);
  const left = march(-1);
  let panels = left + march(1);
  if (Number.isNaN(panels)) return undefined;
  for (let step = FIRST_STEP, halvings = 1; ; step /= 2, panels *= 2, halvings++) {
    const coarse = sum * step;
    for (let k = 0; k < panels; k++) add((k + 0.5) * step - left * FIRST_STEP);
    const fine = (sum * step) / 2;
    const allowed = halvings < MOST_HALVINGS ? tolerance : 1e-3;
    if (Math.abs(fine) === Infinity || Math.abs(fine - coarse) <= (allowed * size * step) / 2 + floor) return fine;
    if (halvings === MOST_HALVINGS) return undefined;
  }
}

/** The Gauss rule on (0, 1), by Newton's method on Legendre's polynomial. */
export function gaussLegendre(n: number): Rule {
  const [nodes, weights] = [new Float64Array(n), new Float64Array(n)];
  for (let i = 0; i < n; i++) {
    let [x, slope] = [-Math.cos((Math.PI * (i + 0.75)) / (n + 0.5)), 1];
    for (let step = 0; step < 8; step++) {
      let [before, value] = [1, x];
      for (let k = 2; k <= n; k++) [before, value] = [value, ((2 * k - 1) * x * value - (k - 1) * before) / k];
      slope = (n * (x * value - before)) / (x * x - 1);
      x -= value / slope;
    }
    [nodes[i], weights[i]] = [(1 + x) / 2, 1 / ((1 - x * x) * slope * slope)];
  }
  return { nodes, weights };
}
