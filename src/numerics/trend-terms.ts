// The shapes of which minus a log posterior of hyperparameters is made, as functions of t = x − mode.
import { choleskyRows, invertDefinite, square } from "./small-matrix.js";
import type { Square, Vector } from "./small-matrix.js";

/** What a coordinate is the logarithm of: a field's range or deviation, or the deviation of noise or of iid effects. */
export type Role = "range" | "sigma" | "noise" | "other";

/** Adds a function's value at t to sum[0], and its gradient to the rest of `sum`. */
export type Summand = (t: Vector, sum: Float64Array) => void;

/** A function of t with parameters. It is bounded below, whatever they are. */
export interface Term {
  readonly start: Vector;
  /** How firmly each parameter is held to its start. */
  readonly stiffness: Vector;
  readonly at: (parameters: Float64Array) => Summand;
}

const LOOSE = 0.01;
const exp = (y: number) => Math.exp(Math.min(y, 60));

/** Box and Cox's (exp(λy) − 1)/λ. */
const bent = (lambda: number, y: number) => {
  const z = lambda * y;
  return Math.abs(z) < 1e-3 ? y * (1 + z / 2 + (z * z) / 6) : (exp(z) - 1) / lambda;
};

/** Its integral (exp(λy) − 1 − λy)/λ², given its value: minus a log-gamma log density, and y²/2 for λ = 0. */
const well = (lambda: number, y: number, slope: number) => {
  const z = lambda * y;
  return Math.abs(z) < 1e-3 ? y * y * (1 / 2 + z / 6 + (z * z) / 24) : (slope - y) / lambda;
};

const level: Term = { start: [0], stiffness: [LOOSE], at: (p) => (_, sum) => void (sum[0] += p[0]) };

/**
 * κ·well(λ, tⱼ − q). It starts as an exponential prior on a deviation or an inverse range. The least κ keeps a slope
 * on both sides, which makes the density proper.
 */
function tail(j: number, role: Role, deviation: number, curvature: number): Term {
  const side = { range: -1, sigma: 1, noise: 1, other: 0 }[role];
  const unit = 1 / Math.max(1, deviation);
  return {
    start: side ? [Math.log(0.8), side, side / 2] : [Math.log(curvature), 0, 0],
    stiffness: side ? [1, 1, LOOSE] : [LOOSE, LOOSE * deviation, LOOSE / deviation],
    at([logKappa, lambda, q]) {
      const kappa = exp(logKappa) + 0.2 * unit * Math.hypot(lambda, 0.1 * unit);
      const atMode = well(lambda, -q, bent(lambda, -q));
      return (t, sum) => {
        const slope = bent(lambda, t[j] - q);
        sum[0] += kappa * (well(lambda, t[j] - q, slope) - atMode);
        sum[1 + j] += kappa * slope;
      };
    },
  };
}

/**
 * Σₖ well(λₖ, rₖ) with r = q + Lᵀu and uⱼ = bent(μⱼ, tⱼ/sⱼ), for a triangular L and the deviations s: a quadratic that
 * λ skews and μ curves. The parameters are μ, λ, q and the rows of L.
 */
function bowl(deviations: Vector, factor: Square, shapeStiffness: number): Term {
  const d = deviations.length;
  const [u, r] = [new Float64Array(d), new Float64Array(d)];
  const start = [...new Array<number>(3 * d).fill(0), ...factor.flat()];
  return {
    start,
    stiffness: start.map((_, i) => (i < 3 * d ? shapeStiffness : LOOSE)),
    at: (p) => (t, sum) => {
      for (let k = 0; k < d; k++) r[k] = p[2 * d + k];
      for (let j = 0, at = 3 * d; j < d; j++) {
        u[j] = bent(p[j], t[j] / deviations[j]);
        for (let k = 0; k <= j; k++) r[k] += p[at++] * u[j];
      }
      for (let k = 0; k < d; k++) {
        const slope = bent(p[d + k], r[k]);
        sum[0] += well(p[d + k], r[k], slope) - p[2 * d + k] ** 2 / 2;
        r[k] = slope;
      }
      for (let j = 0, at = 3 * d; j < d; j++) {
        let slope = 0;
        for (let k = 0; k <= j; k++) slope += p[at++] * r[k];
        sum[1 + j] += (slope * (1 + p[j] * u[j])) / deviations[j];
      }
    },
  };
}

/**
 * n(log S + e/S − e), the form of Whittle's likelihood for a band of frequencies whose variance S, 1 at t = 0, is a sum
 * of parts wₘ exp(2tₘ), one for each deviation. Such sums make the thin bent ridges along which one part takes over
 * from another. Like a Matérn spectrum, a field's part rises as a power of each range up to a knee, and then falls as
 * another. The parameters are log n and log e, then for each part log w and, for each of its ranges, the two powers and
 * the knee. `pitch` sets their start, from 0 for the lowest band to 1 for the highest.
 */
function band(roles: readonly Role[], pitch: number): Term {
  const having = (...wanted: Role[]) => roles.flatMap((role, j) => (wanted.includes(role) ? [j] : []));
  const parts = having("sigma", "noise");
  const ranges = parts.map((j) => (roles[j] === "sigma" ? having("range") : []));
  const logNoise = 3 * pitch - 2;
  const start = [Math.log(3 + 12 * pitch), 0];
  const stiffness = [LOOSE, LOOSE];
  parts.forEach((j, m) => {
    start.push(roles[j] === "sigma" ? 0 : logNoise, ...ranges[m].flatMap(() => [1.5, -1.5, 1 - 2.5 * pitch]));
    stiffness.push(LOOSE, ...ranges[m].flatMap(() => [3 * LOOSE, 3 * LOOSE, 2 * LOOSE]));
  });
  // Counts, for one, have noise that no hyperparameter scales.
  const constant = roles.includes("noise") ? 0 : Math.exp(logNoise);
  const [variances, powers] = [new Float64Array(parts.length), new Float64Array(start.length)];
  return {
    start,
    stiffness,
    at(p) {
      let atMode = constant;
      for (let m = 0, at = 2; m < parts.length; at += 1 + 3 * ranges[m++].length) atMode += exp(p[at]);
      const [n, e] = [exp(p[0]), exp(p[1])];
      return (t, sum) => {
        let total = constant;
        for (let m = 0, at = 2; m < parts.length; m++) {
          let logarithm = p[at++] + 2 * t[parts[m]];
          for (let k = 0; k < ranges[m].length; k++, at += 3) {
            const mean = (p[at + 1] + p[at]) / 2;
            const turn = (p[at + 1] - p[at]) / 2;
            const knee = p[at + 2];
            const y = t[ranges[m][k]];
            const rounded = Math.sqrt(1 + (y - knee) ** 2);
            logarithm += mean * y + turn * (rounded - Math.sqrt(1 + knee ** 2));
            powers[at] = mean + (turn * (y - knee)) / rounded;
          }
          total += variances[m] = exp(Math.max(-60, logarithm));
        }
        const ratio = (e * atMode) / total;
        sum[0] += n * (Math.log(total / atMode) + ratio - e);
        for (let m = 0, at = 3; m < parts.length; m++, at++) {
          const slope = (n * (1 - ratio) * variances[m]) / total;
          sum[1 + parts[m]] += 2 * slope;
          for (let k = 0; k < ranges[m].length; k++, at += 3) sum[1 + ranges[m][k]] += powers[at] * slope;
        }
      };
    },
  };
}

/** The terms for a posterior with this curvature at its mode. */
export function trendTerms(curvature: Square, roles: readonly Role[]): Term[] {
  const d = curvature.length;
  const s = invertDefinite(curvature).map((row, j) => Math.sqrt(row[j]));
  const hasBands = roles.includes("sigma") || roles.includes("noise");
  // The bowl starts with the share of the curvature that the other terms are not expected to explain.
  const share = hasBands ? 0.03 : 0.8;
  const factor = choleskyRows(square(d, (i, j) => share * curvature[i][j] * s[i] * s[j]));
  return [
    level,
    ...roles.map((role, j) => tail(j, role, s[j], 0.2 / s[j] ** 2)),
    bowl(s, factor, hasBands ? 0.3 : 0.05),
    ...(hasBands ? [0, 1 / 3, 2 / 3, 1].map((pitch) => band(roles, pitch)) : []),
  ];
}
