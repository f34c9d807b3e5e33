// Fractional powers of λ as sums of simple fractions, each of which is one shifted solve.
import { bestPower, valueOf, type Factored } from "./brasil.js";

/** weight / (mass + operator·λ) */
export type Fraction = Readonly<Record<"weight" | "mass" | "operator", number>>;

/** constant + Σ fractions, where with `raised` each fraction is multiplied by λ. */
export interface PowerRule {
  readonly constant: number;
  readonly fractions: readonly Fraction[];
  readonly raised?: boolean;
}

export const IDENTITY: PowerRule = { constant: 1, fractions: [] };

export const sincNodes = (power: number, step: number): [below: number, above: number] => {
  const b = power < 0 ? 1 + power : power;
  return [Math.ceil(Math.PI ** 2 / (4 * b * step ** 2)), Math.ceil(Math.PI ** 2 / (4 * (1 - b) * step ** 2))];
};

/**
 * λ^−power for a power between −1 and 1, by sinc quadrature of Balakrishnan's integral (Bonito and Pasciak, "Numerical
 * approximation of fractional powers of elliptic operators"). The error falls as exp(−π²/2·step).
 */
export function sincRule(power: number, step: number): PowerRule {
  if (power === 0) return IDENTITY;
  if (power < 0) return { ...sincRule(1 + power, step), raised: true };
  const [below, above] = sincNodes(power, step);
  const factor = (2 * step * Math.sin(Math.PI * power)) / Math.PI;
  const fractions = Array.from({ length: below + above + 1 }, (_, j) => {
    // Dividing through by the larger coefficient keeps all three finite.
    const [y, excess] = [2 * step * (j - below), Math.max(0, 2 * step * (j - below))];
    return { weight: factor * Math.exp(power * y - excess), mass: Math.exp(-excess), operator: Math.exp(y - excess) };
  });
  return { constant: 0, fractions };
}

export const reciprocalOf = ({ scale, zeros, poles }: Factored): Factored => ({
  scale: 1 / scale,
  zeros: poles,
  poles: zeros,
});

/** coefficient / (λ + shift)^order */
export type PoleTerm = Readonly<Record<"coefficient" | "shift" | "order", number>>;

/** The partial fractions of a function whose poles may repeat, less its value at infinity. */
export function partialFractions({ scale, zeros, poles }: Factored): PoleTerm[] {
  return [...new Set(poles)].flatMap((shift) => {
    // The Taylor series, about this pole, of all the other factors.
    const series = poles.filter((pole) => pole === shift).map((_, k) => (k === 0 ? scale : 0));
    for (const zero of zeros)
      for (let k = series.length - 1; k >= 0; k--) series[k] = series[k] * (zero - shift) + (series[k - 1] ?? 0);
    for (const pole of poles.filter((other) => other !== shift))
      for (let k = 0; k < series.length; k++) series[k] = (series[k] - (series[k - 1] ?? 0)) / (pole - shift);
    return series.map((coefficient, k) => ({ coefficient, shift, order: series.length - k }));
  });
}

export const ruleOf = (r: Factored): PowerRule => ({
  constant: r.scale,
  fractions: partialFractions(r).map(({ coefficient, shift }) => ({ weight: coefficient, mass: shift, operator: 1 })),
});

/** The largest error of r as λ^−power from 1 to `largest`, relative to λ^−power·λ^fading. */
export function relativeError(r: Factored, power: number, largest: number, fading = 0): number {
  const errors = Array.from({ length: 401 }, (_, k) => largest ** (k / 400)).map(
    (lambda) => Math.abs(valueOf(r, lambda) * lambda ** power - 1) / lambda ** fading,
  );
  return Math.max(...errors);
}

export const HIGHEST_ORDER = 14;

/**
 * The approximation of the lowest order that is within a tolerance, if there is one. Where the power is positive, its
 * smallest values may be less exact.
 */
export function lowestOrder(power: number, largest: number, tolerance: number): Factored | undefined {
  for (let order = 1; order <= HIGHEST_ORDER; order++) {
    const r = bestPower(power, order, largest);
    if (r && relativeError(r, power, largest, Math.max(power, 0) / 2) <= tolerance) return r;
  }
}
