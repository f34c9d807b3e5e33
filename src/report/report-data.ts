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

/** On the model's scale. A time is in milliseconds if the fit has dates. */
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

export interface ReportData {
  readonly value: string;
  readonly transform?: "log" | "sqrt";
  readonly dated: boolean;
  readonly noiseSd: number;
  readonly map: MapData;
  readonly series: readonly StationSeries[];
  readonly residuals: ResidualData;
  readonly search: readonly SearchStep[];
}
