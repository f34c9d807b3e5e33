/** The orders (αt, αs, αe) of a model. Without time, αt is 0. */
export interface Orders {
  readonly time: 0 | 1 | 2;
  readonly space: number;
  readonly noise: number;
}

/** Lindgren, Bakka, Bolin, Krainski and Rue, "A diffusion-based spatio-temporal extension of Gaussian Matérn fields". */
export const MODELS = {
  "121": { time: 1, space: 2, noise: 1 },
  "102": { time: 1, space: 0, noise: 2 },
  "202": { time: 2, space: 0, noise: 2 },
  "220": { time: 2, space: 2, noise: 0 },
  /** It drifts with a flow. */
  advection: { time: 1, space: 2, noise: 1 },
  matern: { time: 0, space: 0, noise: 2 },
} as const satisfies Record<string, Orders>;

export type ModelName = keyof typeof MODELS;

export const PLAIN_NAMES = {
  "critical-diffusion": "121",
  separable: "102",
  "separable-smooth": "202",
  "iterated-diffusion": "220",
} as const satisfies Record<string, ModelName>;

/** The field's own hyperparameters. A model without time ignores `rangeTime`. */
export interface FieldParameters {
  readonly rangeSpace: number;
  readonly rangeTime: number;
  readonly sigma: number;
}

/** Term k of the precision is J_k ⊗ K_m, and this is its m. */
export const spatialOrder = ({ time, space, noise }: Orders, k: number): number => noise + space * (time - k / 2);
