import { InputError } from "../errors.js";
import { EARTH_RADIUS } from "../mesh/geography.js";
import { rangeOf } from "../numerics/arrays.js";
import { roundBelow } from "../words.js";
import type { Posterior } from "./posterior.js";
import type { Predictor } from "./predict.js";
import { distinctValues } from "./timeline.js";

const MOST_CELLS = 25_000_000;

/** The shortest stretch of longitude that holds every site. It may pass the date line, and so end beyond 180. */
export function longitudeRange(longitudes: Float64Array): [number, number] {
  const sorted = distinctValues(longitudes.map((lon) => (lon + 360) % 360));
  const gapAfter = (k: number) => (sorted[(k + 1) % sorted.length] - sorted[k] + 360) % 360 || 360;
  const widest = sorted.reduce((best, _, k) => (gapAfter(k) > gapAfter(best) ? k : best), 0);
  const signed = longitudes.some((lon) => lon < 0);
  if (gapAfter(widest) < 30) return signed ? [-180, 180] : [0, 360];
  const start = sorted[(widest + 1) % sorted.length];
  const west = start >= 180 && (signed || start > gapAfter(widest)) ? start - 360 : start;
  return [west, west + 360 - gapAfter(widest)];
}

/** A regular grid, whose rows run from south to north. */
export interface Grid {
  readonly step: number;
  /** The centres of the cells along each axis. */
  readonly axes: readonly [Float64Array, Float64Array];
  /** The cells that lie on the mesh: their places in the grid, and their coordinates axis by axis. */
  readonly index: Int32Array;
  readonly cells: readonly Float64Array[];
}

/** The least and greatest of each coordinate: of the boundary, or else of the sites. */
export function mappedArea({
  design,
  sites,
}: Pick<Posterior, "design" | "sites">): readonly (readonly [number, number])[] {
  return design.bounds ?? sites.map((axis, k) => (design.radius && k === 0 ? longitudeRange(axis) : rangeOf(axis)));
}

/** A round spacing that gives a map some hundreds of cells across. */
const usualSpacing = (span: number) => roundBelow(span / 200);

/**
 * The multiples of a spacing that cover the mapped area. The spacing is in the coordinates' units; with `inKm`, it is
 * that far from north to south on the Earth.
 */
export function gridOver(posterior: Posterior, predictor: Predictor, asked?: { spacing: number; inKm: boolean }): Grid {
  const { design, sites } = posterior;
  if (sites.length > 2) throw new InputError("A fit with --z has no flat grid. Give the points with --at.");
  const geographic = design.radius !== undefined;
  const ranges = mappedArea(posterior);
  const { spacing, inKm } = asked ?? {
    spacing: usualSpacing(Math.max(...ranges.map(([least, most]) => most - least))),
    inKm: false,
  };
  const perKm = geographic ? 180 / (Math.PI * EARTH_RADIUS) : { km: 1, m: 1000 }[design.crs?.unit ?? ""];
  if (inKm && !perKm) throw new InputError("The fit's coordinates have units of their own: give --grid without km.");
  const step = inKm ? spacing * (perKm as number) : spacing;
  const first = ranges.map(([least]) => Math.floor(least / step + 1e-9));
  const counts = ranges.map(([, most], k) => Math.ceil(most / step - 1e-9) - first[k] + 1);
  const spans = ranges.map(([least, most]) => Number((most - least).toPrecision(3)));
  const extent = `The sites span ${spans.join(" by ")}${geographic ? " degrees" : ""}`;
  if (counts[0] * counts[1] > MOST_CELLS) {
    throw new InputError(
      `--grid ${spacing} makes ${counts[0] * counts[1]} cells, over the limit of ${MOST_CELLS}. ${extent}.`,
    );
  }
  if (step > Math.max(...spans)) {
    const hint = geographic && !inKm ? ` For kilometres, write --grid ${spacing}km.` : "";
    throw new InputError(`--grid ${spacing} is wider than the data. ${extent}.${hint}`);
  }

  const [xs, ys] = counts.map((length, k) =>
    Float64Array.from({ length }, (_, i) => Number(((first[k] + i) * step).toPrecision(12))),
  );
  const across = geographic ? xs.filter((lon) => lon < xs[0] + 360) : xs;
  const down = geographic ? ys.filter((lat) => Math.abs(lat) <= 90) : ys;
  const length = across.length * down.length;
  const named = geographic ? across.map((lon) => (lon > 360 ? lon - 360 : lon)) : across;
  const all = [
    Float64Array.from({ length }, (_, i) => named[i % across.length]),
    Float64Array.from({ length }, (_, i) => down[Math.floor(i / across.length)]),
  ];
  const index = predictor
    .locate(all)
    .cell.map((t, i) => (t < 0 ? -1 : i))
    .filter((i) => i >= 0);
  return { step, axes: [across, down], index, cells: all.map((axis) => Float64Array.from(index, (i) => axis[i])) };
}
