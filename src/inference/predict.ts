import { seamOf } from "../domains/seams.js";
import { embed } from "../mesh/geography.js";
import { locator, type Locations } from "../mesh/locate.js";
import { meanEdge } from "../mesh/mesh.js";
import { checkPlaces, effectColumns } from "./design.js";
import { layoutOf, type Posterior } from "./posterior.js";
import type { RecordLayout } from "./record-layout.js";
import { SiteIndex } from "./sites.js";
import { cellError, type Column, type Table } from "./table.js";
import { knotLabel, knotPositions } from "./timeline.js";

/** A row with an empty covariate has NaN throughout. */
export interface PredictionColumns {
  /** Of Xβ + u, and at a fitted site its offset too. After a transform, on the transformed scale. */
  readonly mean: Float64Array;
  readonly sd: Float64Array;
  /** Of a new observation: with the noise, and away from the fitted sites with an unknown site's offset. */
  readonly sdObserved: Float64Array;
  /** The 95% interval for a new observation, on the data's scale. */
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** After a transform: the mean and the median of a new observation, on the data's scale. */
  readonly responseMean?: Float64Array;
  readonly responseMedian?: Float64Array;
}

/** The 97.5% point of the standard normal law. */
export const Z_95 = 1.959963984540054;

/** One row of W: a place on the mesh, a time, a site effect or −1, and the standardised covariates. */
interface Functional {
  triangle: number;
  readonly weights: Float64Array;
  position: number;
  effect: number;
  readonly x: Float64Array;
}

/** The covariances that a triangle's points take, by knot and slot. */
function recordsFor({ records, seams, seamCorrections }: Posterior, { slots, mesh }: RecordLayout, triangle: number) {
  const first = Math.min(
    mesh.triangles[3 * triangle],
    mesh.triangles[3 * triangle + 1],
    mesh.triangles[3 * triangle + 2],
  );
  return (knot: number, slot: number): number => {
    const seam = seams ? seamOf(seams, first, slot) : -1;
    return (
      records[knot * slots + slot] +
      (seams && seamCorrections && seam >= 0 ? seamCorrections[knot * seams.row.length + seam] : 0)
    );
  };
}

/** wᵀμ and wᵀΣw. Every entry of Σ that this needs is in the records or the corner. */
function moments(posterior: Posterior, layout: RecordLayout, row: Functional, out: Float64Array): void {
  const { mean, corner, standardisation } = posterior;
  const { nodes, effects, sites } = layout;
  const { triangle, weights, effect, x } = row;
  const entry = recordsFor(posterior, layout, triangle);
  const firstEffect = mean.length - effects;
  let value = effect >= 0 ? mean[firstEffect - sites + effect] : 0;
  let variance = effect >= 0 ? corner[effect] : 0;
  for (let i = 0; i < effects; i++) {
    value += x[i] * (mean[firstEffect + i] + standardisation.ordinary[i]);
    for (let j = 0; j < effects; j++) variance += x[i] * x[j] * corner[layout.effectPair(i, j)];
    if (effect >= 0) variance += 2 * x[i] * corner[layout.siteWithEffect(effect, i)];
  }
  const first = Math.floor(row.position);
  const late = row.position - first;
  for (let knot = first; knot <= Math.ceil(row.position); knot++) {
    const share = knot === first ? 1 - late : late;
    for (let a = 0; a < 3; a++) {
      const node = layout.mesh.triangles[3 * triangle + a];
      let covariance = effect >= 0 ? 2 * entry(knot, layout.site(effect, a)) : 0;
      for (let j = 0; j < effects; j++) covariance += 2 * x[j] * entry(knot, layout.effect(node, j));
      for (let b = 0; b < 3; b++) {
        covariance += share * weights[b] * entry(knot, layout.pair(triangle, a, b));
        if (knot > first) covariance += 2 * (1 - late) * weights[b] * entry(first, layout.laggedPair(triangle, b, a));
      }
      value += share * weights[a] * mean[knot * nodes + node];
      variance += share * weights[a] * covariance;
    }
  }
  out[0] = value;
  out[1] = Math.max(0, variance);
}

function onDataScale(
  { design }: Posterior,
  mean: Float64Array,
  sd: Float64Array,
  sdObserved: Float64Array,
): PredictionColumns {
  const { transform } = design;
  const back =
    transform === "log" ? Math.exp : transform === "sqrt" ? (y: number) => Math.max(0, y) ** 2 : (y: number) => y;
  const quantile = (z: number) => mean.map((value, i) => back(value + z * sdObserved[i]));
  const prediction = { mean, sd, sdObserved, lower: quantile(-Z_95), upper: quantile(Z_95) };
  if (!transform) return prediction;
  const responseMean = mean.map((value, i) =>
    transform === "log" ? Math.exp(value + sdObserved[i] ** 2 / 2) : value ** 2 + sdObserved[i] ** 2,
  );
  return { ...prediction, responseMean, responseMedian: quantile(0) };
}

/** Finds the fitted site at each point's exact coordinates, or −1. A longitude may also differ by a whole turn. */
function siteFinder({ sites, design }: Posterior): (columns: readonly Float64Array[]) => Int32Array {
  const turned = ([lon, lat]: readonly Float64Array[]) => [lon.map((x) => Math.round(1e9 * (x + 360)) % 360e9), lat];
  const lookUps = [(columns: readonly Float64Array[]) => columns, ...(design.radius ? [turned] : [])].map((keyOf) => {
    const [index, keys] = [new SiteIndex(sites.length), keyOf(sites)];
    const siteOf: number[] = [];
    sites[0].forEach((_, site) => (siteOf[index.add(keys, site)] ??= site));
    return { keyOf, index, siteOf };
  });
  return (columns) => {
    const found = new Int32Array(columns[0].length).fill(-1);
    for (const { keyOf, index, siteOf } of lookUps) {
      const keys = keyOf(columns);
      for (let row = 0; row < found.length; row++) if (found[row] < 0) found[row] = siteOf[index.find(keys, row)] ?? -1;
    }
    return found;
  };
}

export interface Predictor {
  /** Where points lie on the mesh, given as the fit's coordinates axis by axis. */
  locate(coordinates: readonly Float64Array[]): Locations;
  /** `unresolved` counts the rows in triangles whose edges are longer than the spatial range. */
  predict(table: Table): { columns: PredictionColumns; unresolved: number };
}

export function predictorOf(posterior: Posterior): Predictor {
  const { design, standardisation, siteEffects } = posterior;
  const { timeline } = design;
  const layout = layoutOf(posterior);
  const onMesh = locator(posterior.mesh);
  const locate = (coordinates: readonly Float64Array[]) => onMesh(embed(coordinates, design.radius));
  const tooCoarse = Uint8Array.from({ length: posterior.mesh.triangles.length / 3 }, (_, t) =>
    Number(meanEdge(posterior.mesh, t) > posterior.rangeSpace),
  );
  const fittedSites = siteEffects && siteFinder(posterior);

  function positionsOf(table: Table): Float64Array {
    if (!timeline) return new Float64Array(table.rowNumber.length);
    const { name, values, kind } = table.time as Column;
    if (values.length > 0 && (kind === "date") !== (timeline.unit !== "own")) {
      throw cellError(
        table,
        0,
        name,
        `the fit's times are ${kind === "date" ? "numbers, not dates" : "dates, not numbers"}.`,
      );
    }
    const positions = knotPositions(timeline, values);
    const row = positions.findIndex((position) => position < 0 || position > timeline.knots - 1);
    if (row < 0) return positions;
    const period = `${knotLabel(timeline, 0)} to ${knotLabel(timeline, timeline.knots - 1)}`;
    throw cellError(
      table,
      row,
      name,
      `${knotLabel(timeline, positions[row])} is outside the fitted period, ${period}.`,
    );
  }

  function predict(table: Table): ReturnType<Predictor["predict"]> {
    checkPlaces(table, design.radius !== undefined);
    const columns = table.coordinates.map(({ values }) => values);
    const positions = positionsOf(table);
    const covariates = effectColumns(design, table, positions);
    const located = locate(columns);
    const effects = fittedSites?.(columns);
    const [mean, sd, sdObserved] = [0, 1, 2].map(() => new Float64Array(positions.length));
    const x = new Float64Array(layout.effects).fill(1);
    const functional: Functional = { triangle: 0, weights: new Float64Array(3), position: 0, effect: -1, x };
    const out = new Float64Array(2);
    let unresolved = 0;
    for (let row = 0; row < positions.length; row++) {
      const effect = (functional.effect = effects?.[row] ?? -1);
      const [source, index] = siteEffects && effect >= 0 ? [siteEffects, effect] : [located, row];
      if ((functional.triangle = source.triangle[index]) < 0) {
        const place = columns.map((axis) => axis[row]).join(", ");
        throw cellError(table, row, design.coordinates.join(" and "), `(${place}) is off the fit's mesh.`);
      }
      for (let k = 0; k < 3; k++) functional.weights[k] = source.weights[3 * index + k];
      functional.position = positions[row];
      if (effect < 0) unresolved += tooCoarse[functional.triangle];
      for (let j = 1; j < x.length; j++)
        x[j] = (covariates[j - 1][row] - standardisation.centre[j]) / standardisation.scale[j];
      moments(posterior, layout, functional, out);
      mean[row] = out[0];
      sd[row] = Math.sqrt(out[1]);
      sdObserved[row] = Math.sqrt(
        out[1] + posterior.noiseSd ** 2 + (siteEffects && effect < 0 ? siteEffects.sd ** 2 : 0),
      );
    }
    return { columns: onDataScale(posterior, mean, sd, sdObserved), unresolved };
  }

  return { locate, predict };
}
