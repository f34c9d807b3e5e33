import { BINOMIAL, negativeBinomial, POISSON } from "./counts.js";
import type { Family, FamilyParameter } from "./family.js";
import { gammaLaw } from "./gamma.js";
import { refuseAmount, refuseCount, refusePositive, refuseSuccesses } from "./refusals.js";
import { tweedieLaw } from "./tweedie.js";

/** A parameter whose inverse root is a coefficient of variation, which the prior shrinks towards 0. */
const steadiness = (name: string): FamilyParameter => ({
  name,
  lower: 0,
  upper: Infinity,
  start: () => 2,
  tail: { power: -0.5, bound: () => 0.1 },
});

/** The dispersion at which, with the power 1.5, the standard deviation equals the mean. */
const unitDispersion = (meanValue: number): number => (meanValue > 0 ? Math.sqrt(meanValue) : 1);

const guessCount = (y: number): number => Math.log(y + 0.5);

const poisson: Family = {
  name: "poisson",
  link: "log",
  discrete: true,
  parameters: [],
  refuse: (y) => refuseCount(y, "poisson"),
  guess: guessCount,
  at: () => POISSON,
};

const binomial: Family = {
  name: "binomial",
  link: "logit",
  discrete: true,
  parameters: [],
  refuse: refuseSuccesses,
  guess: (y, trials) => Math.log((y + 0.5) / (trials - y + 0.5)),
  at: () => BINOMIAL,
};

const overdispersed: Family = {
  name: "negative-binomial",
  link: "log",
  discrete: true,
  parameters: [steadiness("size")],
  refuse: (y) => refuseCount(y, "negative-binomial"),
  guess: guessCount,
  at: ([size]) => negativeBinomial(size),
};

const gamma: Family = {
  name: "gamma",
  link: "log",
  discrete: false,
  parameters: [steadiness("shape")],
  refuse: refusePositive,
  guess: (y) => Math.log(y),
  at: ([shape]) => gammaLaw(shape),
};

const tweedie: Family = {
  name: "tweedie",
  link: "log",
  discrete: false,
  parameters: [
    {
      name: "dispersion",
      lower: 0,
      upper: Infinity,
      start: unitDispersion,
      tail: { power: 0.5, bound: (meanValue) => 100 * unitDispersion(meanValue) },
    },
    { name: "power", lower: 1, upper: 2, start: () => 1.5 },
  ],
  refuse: refuseAmount,
  guess: (y) => Math.log(y > 0 ? y : 0.1),
  at: ([dispersion, power]) => tweedieLaw(dispersion, power),
};

export const FAMILIES = { poisson, binomial, "negative-binomial": overdispersed, gamma, tweedie } as const;

export type FamilyName = keyof typeof FAMILIES;
