const LOG_ROOT_TWO_PI = 0.5 * Math.log(2 * Math.PI);
const TOLERANCE = Number.EPSILON;

/** From here on the asymptotic series of log Γ and ψ are right to rounding. */
const ASYMPTOTIC = 12;

/** log Γ(x) − (x − ½) log x + x − ½ log 2π, for x > 0: what Stirling's formula leaves out. */
export function stirlingError(x: number): number {
  if (x < ASYMPTOTIC) return logGamma(x) - (x - 0.5) * Math.log(x) + x - LOG_ROOT_TWO_PI;
  const r = 1 / (x * x);
  return (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r * (1 / 1188 - r * (691 / 360360)))))) / x;
}

/** log Γ(x), for x > 0. */
export function logGamma(x: number): number {
  let product = 1;
  for (; x > 0 && x < ASYMPTOTIC; x++) product *= x;
  return x > 0 ? (x - 0.5) * Math.log(x) - x + LOG_ROOT_TWO_PI + stirlingError(x) - Math.log(product) : NaN;
}

/** ψ(x) − log x, for x > 0, which keeps its digits for large x. */
export function digammaLessLog(x: number): number {
  if (x < ASYMPTOTIC) return digamma(x) - Math.log(x);
  const r = 1 / (x * x);
  return -0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r * (1 / 132 - r * (691 / 32760))))));
}

/** ψ(x), the derivative of log Γ, for x > 0. */
export function digamma(x: number): number {
  let sum = 0;
  for (; x > 0 && x < ASYMPTOTIC; x++) sum += 1 / x;
  return x > 0 ? Math.log(x) + digammaLessLog(x) - sum : NaN;
}

/**
 * x log(x/m) − x + m, for x > 0, without cancellation near x = m. See Loader, "Fast and accurate computation of
 * binomial probabilities".
 */
export function halfDeviance(x: number, m: number): number {
  if (m === Infinity) return m;
  const v = (x - m) / (x + m);
  if (!(Math.abs(v) < 0.1)) return x * Math.log(x / m) - x + m;
  // log(x/m) = 2 (v + v³/3 + v⁵/5 + …)
  const r = v * v;
  const rest = 1 / 3 + r * (1 / 5 + r * (1 / 7 + r * (1 / 9 + r * (1 / 11 + r * (1 / 13 + r * (1 / 15))))));
  return v * (x - m + 2 * x * r * rest);
}

/** xᵃ e⁻ˣ / Γ(a) */
function gammaFront(a: number, x: number): number {
  if (a < ASYMPTOTIC) return Math.exp(a * Math.log(x) - x - logGamma(a));
  return Math.sqrt(a) * Math.exp(-halfDeviance(a, x) - stirlingError(a) - LOG_ROOT_TWO_PI);
}

/** Σ xⁿ / (a (a+1) … (a+n)), which is P(a, x) over its front. */
function gammaSeries(a: number, x: number): number {
  let term = 1 / a;
  let sum = term;
  for (let n = a + 1; term > TOLERANCE * sum; n++) sum += term *= x / n;
  return sum;
}

/** Legendre's continued fraction for Q(a, x) over its front, by Steed's recurrence, for x ≥ a + 1. */
function gammaFraction(a: number, x: number): number {
  let denominator = x + 1 - a;
  let ratio = 1 / denominator;
  let change = ratio;
  let sum = change;
  for (let n = 1; Math.abs(change) > TOLERANCE * sum; n++) {
    const weight = n * (a - n) * ratio;
    ratio = 1 / ((denominator += 2) + weight);
    sum += change *= -weight * ratio;
  }
  return sum;
}

/**
 * Q(a, x) for side 1 and P(a, x) for side −1, for large a and x within 30% of it. See Temme, "The asymptotic expansion
 * of the incomplete gamma functions": Q = Φ(−η√a) + φ(η√a) (c₀ + c₁/a + c₂/a²)/√a, with η²/2 = u − log(1 + u).
 */
function gammaUniform(a: number, x: number, side: number): number {
  const u = (x - a) / a;
  const eta = Math.sign(u) * Math.sqrt((2 * halfDeviance(a, x)) / a);
  const near = Math.abs(eta) < 0.01;
  const c0 = near ? -1 / 3 + eta * (1 / 12 - eta * (2 / 135 - eta * (1 / 864 + eta / 2835))) : 1 / u - 1 / eta;
  const c1 = near ? -1 / 540 - eta * (1 / 288 - eta / 378) : 1 / eta ** 3 - (1 / 12 + (1 + 1 / u) / u) / u;
  const c2 = 25 / 6048 - eta * (139 / 51840 - eta / 1296);
  const z = eta * Math.sqrt(a);
  return normalBelow(-side * z) + (side * normalDensity(z) * (c0 + (c1 + c2 / a) / a)) / Math.sqrt(a);
}

function gammaTail(a: number, x: number, upper: boolean): number {
  if (x <= 0) return upper ? 1 : 0;
  if (x === Infinity) return upper ? 0 : 1;
  if (a > 1000 && Math.abs(x - a) < 0.3 * a) return gammaUniform(a, x, upper ? 1 : -1);
  const beyond = x >= a + 1;
  const tail = Math.min(1, gammaFront(a, x) * (beyond ? gammaFraction(a, x) : gammaSeries(a, x)));
  return beyond === upper ? tail : 1 - tail;
}

/** P(a, x), the regularised lower incomplete gamma function, for a > 0. */
export const gammaBelow = (a: number, x: number): number => gammaTail(a, x, false);

/** Q(a, x) = 1 − P(a, x), which keeps its digits in the upper tail. */
export const gammaAbove = (a: number, x: number): number => gammaTail(a, x, true);

/**
 * Iₓ(a, b) for x up to about the mean, with y = 1 − x, by the continued fraction in DiDonato and Morris, "Significant
 * digit computation of the incomplete beta function ratios".
 */
function betaFraction(x: number, y: number, a: number, b: number): number {
  const total = a + b;
  const excess = a * y - b * x + 1;
  let ratio = (a + 1) / (a * excess);
  let change = ratio;
  let sum = change;
  for (let n = 1; Math.abs(change) > TOLERANCE * sum; n++) {
    const odd = a + (2 * n - 1);
    const shared = (n * (b - n) * x) / odd;
    const weight = (((a + (n - 1)) * (total + (n - 1)) * shared * x) / odd) * ratio;
    ratio = 1 / (n + shared + ((a + n) / (odd + 2)) * (excess + n * (1 + y)) + weight);
    sum += change *= -weight * ratio;
  }
  const errors = stirlingError(total) - stirlingError(a) - stirlingError(b);
  const exponent = errors - halfDeviance(a, total * x) - halfDeviance(b, total * y) - LOG_ROOT_TWO_PI;
  return Math.min(1, sum * Math.sqrt((a / total) * b) * Math.exp(exponent));
}

/** Iₓ(a, b), the regularised incomplete beta function. Give `rest` = 1 − x where it is known better than x is. */
export function betaBelow(x: number, a: number, b: number, rest = 1 - x): number {
  if (x <= 0) return 0;
  if (rest <= 0) return 1;
  return x * (b + 1) < rest * (a + 1) ? betaFraction(x, rest, a, b) : 1 - betaFraction(rest, x, b, a);
}

export const normalDensity = (z: number): number => Math.exp(-0.5 * z * z - LOG_ROOT_TWO_PI);

/** Φ(z), with relative accuracy in the lower tail. It follows from 2Φ(−|z|) = Q(½, z²/2). */
export function normalBelow(z: number): number {
  if (Math.abs(z) > 40) return z < 0 ? 0 : 1;
  const x = 0.5 * z * z;
  const front = 0.5 * z * normalDensity(z);
  if (x < 3) return 0.5 + front * gammaSeries(0.5, x);
  return (z < 0 ? 0 : 1) - front * gammaFraction(0.5, x);
}

/** Φ⁻¹(p). Halley's method refines formula 26.2.23 of Abramowitz and Stegun, "Handbook of mathematical functions". */
export function normalQuantile(p: number): number {
  if (p > 0.5) return -normalQuantile(1 - p);
  if (p === 0.5) return 0;
  if (p === 0) return -Infinity;
  const t = Math.sqrt(-2 * Math.log(p));
  let z = (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t;
  for (let round = 0; round < 2; round++) {
    const step = (normalBelow(z) - p) / normalDensity(z);
    z -= step / (1 + 0.5 * z * step);
  }
  return z;
}

/** K_ν(x) = ∫ exp(−x cosh t) cosh νt dt over t > 0, for x > 0. The trapezoid rule converges geometrically. */
export function besselK(order: number, x: number): number {
  const step = Math.min(0.2, 0.5 / Math.sqrt(x + Math.abs(order)));
  let sum = 0.5;
  for (let t = step, term = 1; term > 1e-17 * sum; t += step)
    sum += term = Math.exp(-2 * x * Math.sinh(t / 2) ** 2) * Math.cosh(order * t);
  return step * sum * Math.exp(-x);
}
