/** Gradients and curvatures are by the logarithms of these, in this order. */
export const HYPERPARAMETERS = ["rangeSpace", "rangeTime", "sigma", "noiseSd", "siteSd"] as const;

export type HyperparameterName = (typeof HYPERPARAMETERS)[number];

/** A model ignores those that it does not have. */
export type Hyperparameters = Readonly<Record<HyperparameterName, number>>;

export function namesOf(timed: boolean, siteEffects: boolean): HyperparameterName[] {
  return HYPERPARAMETERS.filter((name) => (name !== "rangeTime" || timed) && (name !== "siteSd" || siteEffects));
}

/** A range lies below `bound`, or a deviation above it, with this probability. */
export interface TailStatement {
  readonly bound: number;
  readonly probability: number;
}

export type Hyperpriors = Readonly<Record<HyperparameterName, TailStatement>>;

/** What defaults are measured in, so that a change of units changes nothing else. */
export interface DataScales {
  readonly extent: number;
  readonly step: number;
  readonly spread: number;
}

export function defaultPriors({ extent, step, spread }: DataScales): Hyperpriors {
  const tail = (bound: number) => ({ bound, probability: 0.05 });
  return {
    rangeSpace: tail(extent / 20),
    rangeTime: tail(step / 2),
    sigma: tail(3 * spread),
    noiseSd: tail(3 * spread),
    siteSd: tail(3 * spread),
  };
}

export function startingValues({ extent, step, spread }: DataScales): Hyperparameters {
  return { rangeSpace: extent / 3, rangeTime: 5 * step, sigma: spread, noiseSd: spread / 3, siteSd: spread / 4 };
}

/** Under a penalised-complexity prior, the hyperparameter to this power has an exponential law. */
const POWER: Hyperparameters = { rangeSpace: -1, rangeTime: -0.5, sigma: 1, noiseSd: 1, siteSd: 1 };

/** The log density of a hyperparameter's logarithm, with its first derivative and minus its second. */
export function logPrior(name: HyperparameterName, { bound, probability }: TailStatement, value: number) {
  const power = POWER[name];
  const z = -Math.log(probability) * (value / bound) ** power;
  return { value: Math.log(Math.abs(power) * z) - z, slope: power * (1 - z), curvature: power * power * z };
}
