import { normalBelow, normalDensity, normalQuantile } from "../../numerics/special.js";
import { untransform, type Transform } from "../design.js";
import type { Predictive } from "./predictive.js";

/** The trapezoidal rule over a standard normal variable, for integrands with kinks. */
const STEP = 0.02;
const GRID = Array.from({ length: 601 }, (_, k) => (k - 300) * STEP).map((z) => [
  z,
  normalBelow(z),
  STEP * normalDensity(z),
]);

/** From the data's scale to the model's. Below the support it gives −∞. */
export const toModelScale = (transform: Transform | undefined): ((value: number) => number) =>
  transform ? (y) => (y < 0 ? -Infinity : transform === "log" ? Math.log(y) : Math.sqrt(y)) : (y) => y;

/** E max(0, x)² for x ~ N(m, s²). */
const meanSquareAboveZero = (m: number, s: number) =>
  Math.max(0, (m * m + s * s) * normalBelow(m / s) + m * s * normalDensity(m / s));

/** The law of a reading on the data's scale, where its transform is η plus Gaussian noise. */
export function gaussianPredictive(noiseSd: number, transform?: Transform): Predictive {
  const [forth, back] = [toModelScale(transform), untransform(transform)];
  const total = (sd: number) => Math.sqrt(sd * sd + noiseSd * noiseSd);
  const score = (y: number, mean: number, sd: number) => (forth(y) - mean) / total(sd);
  const average = (m: number, sd: number) =>
    transform === "log" ? Math.exp(m + total(sd) ** 2 / 2) : transform ? meanSquareAboveZero(m, total(sd)) : m;
  return {
    hasCdf: true,
    mean: average,
    sd(m, sd) {
      const s = total(sd);
      if (transform === "log") return average(m, sd) * Math.sqrt(Math.expm1(s * s));
      return transform ? s * Math.sqrt(4 * m * m + 2 * s * s) : s;
    },
    below: (y, m, sd) => normalBelow(score(y, m, sd)),
    quantile: (p, m, sd) => back(m + normalQuantile(p) * total(sd)),
    // Gneiting and Raftery, "Strictly proper scoring rules, prediction, and estimation".
    crps(y, m, sd) {
      const [z, s] = [score(y, m, sd), total(sd)];
      if (!transform) return s * (z * (2 * normalBelow(z) - 1) + 2 * normalDensity(z) - 1 / Math.sqrt(Math.PI));
      if (transform === "log")
        return (
          y * (2 * normalBelow(z) - 1) - 2 * average(m, sd) * (normalBelow(z - s) + normalBelow(s / Math.SQRT2) - 1)
        );
      return GRID.reduce((sum, [at, p, weight]) => sum + 2 * weight * (Number(at > z) - p) * (back(m + at * s) - y), 0);
    },
    logDensity(y, m, sd) {
      const z = score(y, m, sd);
      // The square root's inverse takes all that is negative to 0.
      if (transform && y === 0) return Math.log(normalBelow(z));
      const stretch = transform === "log" ? y : transform ? 2 * Math.sqrt(y) : 1;
      return (-z * z) / 2 - Math.log(Math.sqrt(2 * Math.PI) * total(sd) * stretch);
    },
    logDensityVariance: (y, m, sd) => (sd * sd * ((forth(y) - m) ** 2 + (sd * sd) / 2)) / noiseSd ** 4,
    normalScore: (y, _, m, sd) => score(y, m, sd),
  };
}
