import { InputError } from "../errors.js";
import { EARTH_RADIUS } from "../mesh/geography.js";
import type { Posterior } from "./posterior.js";
import type { Predictor } from "./predict.js";
import { distinctValues } from "./timeline.js";

const MOST_CELLS = 25_000_000;

/** The shortest stretch of longitude that holds every site. It may pass the date line, and so end beyond 180. */
function longitudeRange(longitudes: Float64Array): [number, number] {
  const sorted = distinctValues(longitudes.map((lon) => (lon + 360) % 360));
  const gapAfter = (k: number) => (sorted[(k + 1) % sorted.length] - sorted[k] + 360) % 360 || 360;
  const widest = sorted.reduce((best, _, k) => (gapAfter(k) > gapAfter(best) ? k : best), 0);
  const signed = longitudes.some((lon) => lon < 0);
  if (gapAfter(widest) < 30) return signed ? [-180, 180] : [0, 360];
  const start = sorted[(widest + 1) % sorted.length];
  const west = signed && start >= 180 ? start - 360 : start;
  return [west, west + 360 - gapAfter(widest)];
}

/**
 * The multiples of `spacing` that cover the sites' bounding box and lie on the mesh, axis by axis. The spacing is in
 * the coordinates' units; with `inKm`, it is that far from north to south on the Earth.
 */
export function gridOver(
  { design, sites }: Posterior,
  predictor: Predictor,
  spacing: number,
  inKm: boolean,
): Float64Array[] {
  if (sites.length > 2) throw new InputError("A fit with --z has no flat grid. Give the points with --at.");
  const geographic = design.radius !== undefined;
  if (inKm && !geographic)
    throw new InputError("The fit's coordinates have units of their own: give --grid without km.");
  const step = inKm ? (spacing * 180) / (Math.PI * EARTH_RADIUS) : spacing;
  const ranges = sites.map((axis, k): [number, number] =>
    geographic && k === 0
      ? longitudeRange(axis)
      : [axis.reduce((a, b) => Math.min(a, b)), axis.reduce((a, b) => Math.max(a, b))],
  );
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
  const across = geographic ? xs.filter((lon) => lon < xs[0] + 360).map((lon) => (lon > 360 ? lon - 360 : lon)) : xs;
  const down = geographic ? ys.filter((lat) => Math.abs(lat) <= 90) : ys;
  const length = across.length * down.length;
  const cells = [
    Float64Array.from({ length }, (_, i) => across[i % across.length]),
    Float64Array.from({ length }, (_, i) => down[Math.floor(i / across.length)]),
  ];
  const { triangle } = predictor.locate(cells);
  return cells.map((axis) => axis.filter((_, i) => triangle[i] >= 0));
}
