// What the report's page gets to draw.

/** Numbers from `least` to `most` as 16-bit steps, little-endian and in base 64. The highest step is no value. */
export interface Packed {
  readonly least: number;
  readonly most: number;
  readonly steps: string;
}

export interface MapData {
  readonly width: number;
  readonly height: number;
  /** x and y of each point, and the triangles from back to front. */
  readonly points: readonly number[];
  readonly triangles: readonly number[];
  /** One name for each frame. The values run through the points of one frame after another. */
  readonly times: readonly string[];
  readonly mean: Packed;
  readonly sd: Packed;
}

/** On the model's scale, but for the readings of a fit with a link. A time is in milliseconds if the fit has dates. */
export interface StationSeries {
  readonly name: string;
  readonly at: readonly [x: number, y: number];
  readonly time: readonly number[];
  readonly reading: Packed;
  readonly mean: Packed;
  readonly sd: Packed;
}

/** Of the residuals in their own deviations. */
export interface ResidualData {
  readonly histogram: readonly { readonly from: number; readonly to: number; readonly density: number }[];
  readonly quantiles: readonly { readonly normal: number; readonly found: number }[];
  readonly scatter: readonly { readonly predicted: number; readonly score: number }[];
  readonly overTime: readonly { readonly time: number; readonly mean: number; readonly sd: number }[];
}

export interface SearchStep {
  /** From 1. */
  readonly step: number;
  readonly level: string;
  readonly theta: Readonly<Record<string, number>>;
  /** How far the log posterior is below the best of its level. */
  readonly shortfall: number;
}

export interface MarginalData {
  readonly label: string;
  /** The mode, and the ends of the 95% interval. */
  readonly marks: readonly [mode: number, lower: number, upper: number];
  readonly value: readonly number[];
  readonly density: readonly number[];
}

export interface ReportData {
  readonly value: string;
  /** The model's scale, unless it is the data's or the link is a user's own. */
  readonly scale?: "log" | "sqrt" | "logit";
  /** Whether readings are not Gaussian. */
  readonly linked: boolean;
  readonly dated: boolean;
  readonly noiseSd: number;
  readonly map: MapData;
  readonly series: readonly StationSeries[];
  readonly residuals: ResidualData;
  readonly marginals: readonly MarginalData[];
  readonly search: readonly SearchStep[];
}
