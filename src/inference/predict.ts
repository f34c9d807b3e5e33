import { embed, embedQuickly } from "../mesh/geography.js";
import { locator, type Locations } from "../mesh/locate.js";
import { meanEdge } from "../mesh/mesh.js";
import { Scratch } from "../numerics/scratch.js";
import { checkPlaces, effectColumns, effectNames, isDerived, untransform } from "./design.js";
import { pointMoments } from "./point-moments.js";
import { longitudeTurner, type Posterior } from "./posterior.js";
import { looksLikeCode } from "./screening/missing-codes.js";
import { SiteIndex } from "./sites.js";
import { cellError, firstOutside, type Column, type Table } from "./table.js";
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

function onDataScale(
  { design }: Posterior,
  mean: Float64Array,
  sd: Float64Array,
  sdObserved: Float64Array,
  scratch: Scratch,
): PredictionColumns {
  const { transform } = design;
  function quantile(z: number): Float64Array {
    const values = scratch.take(`quantile ${z}`, mean.length);
    for (let i = 0; i < values.length; i++) values[i] = mean[i] + z * sdObserved[i];
    return transform ? values.map(untransform(transform)) : values;
  }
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

function suspectCovariate({ design, standardisation: { centre, scale } }: Posterior, table: Table): string | undefined {
  const names = effectNames(design);
  for (const [c, { name, levels }] of design.covariates.entries()) {
    if (levels || isDerived(design, name)) continue;
    const [j, { values }] = [names.indexOf(name), table.covariates[c]];
    const row = values.findIndex((value) => Math.abs(value - centre[j]) > 6 * scale[j] && looksLikeCode(value));
    const problem = `${values[row]} is far from the fitted values. If it stands for none, give --missing=${values[row]}.`;
    if (row >= 0) return cellError(table, row, name, problem).message;
  }
}

export interface Predictor {
  /** Where points lie on the mesh, given as the fit's coordinates axis by axis. */
  locate(coordinates: readonly Float64Array[]): Locations;
  /**
   * The columns last until the next call. `empty` counts the rows with no prediction, and `unresolved` those in
   * triangles whose edges are longer than the spatial range. `suspect` tells of a covariate such as −9999.
   */
  predict(table: Table): { columns: PredictionColumns; empty: number; unresolved: number; suspect?: string };
}

export function predictorOf(posterior: Posterior): Predictor {
  const { design, siteEffects } = posterior;
  const { timeline } = design;
  const momentsAt = pointMoments(posterior);
  const onMesh = locator(posterior.mesh);
  const scratch = new Scratch();
  function locateBatch(columns: readonly Float64Array[]): Locations {
    const [points, weights] = ["points", "weights"].map((name) => scratch.take(name, 3 * columns[0].length));
    return onMesh(design.radius ? embedQuickly(columns, design.radius, points) : embed(columns), weights);
  }
  const tooCoarse = Uint8Array.from({ length: posterior.mesh.triangles.length / 3 }, (_, t) =>
    Number(meanEdge(posterior.mesh, t) > posterior.rangeSpace),
  );
  const fittedSites = siteEffects && siteFinder(posterior);
  const longitudeAt = design.covariates.findIndex(({ name }) => design.radius && name === design.coordinates[0]);
  const turn = longitudeTurner(posterior);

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
    const positions = knotPositions(timeline, values, scratch.take("positions", values.length));
    const row = firstOutside(positions, 0, timeline.knots - 1);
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
    const given = table.covariates.map((column, c) =>
      c === longitudeAt ? { ...column, values: column.values.map(turn) } : column,
    );
    const covariates = effectColumns(design, { ...table, covariates: given }, positions);
    const { triangle, weights } = locateBatch(columns);
    const effect = fittedSites?.(columns);
    for (let row = 0; siteEffects && effect && row < effect.length; row++) {
      if (effect[row] < 0) continue;
      triangle[row] = siteEffects.triangle[effect[row]];
      for (let k = 0; k < 3; k++) weights[3 * row + k] = siteEffects.weights[3 * effect[row] + k];
    }
    const lost = triangle.indexOf(-1);
    if (lost >= 0) {
      const place = columns.map((axis) => axis[lost]).join(", ");
      const isSwapped =
        columns.length === 2 &&
        onMesh(embed(columns.map((axis) => [axis[lost]]).reverse(), design.radius)).triangle[0] >= 0;
      const remedy = isSwapped
        ? "Are the two swapped?"
        : "Leave the point out, or fit with a --mesh or --boundary that covers it.";
      throw cellError(table, lost, design.coordinates.join(" and "), `(${place}) is off the fit's mesh. ${remedy}`);
    }
    const { mean, variance } = momentsAt({ triangle, weights, positions, effect, covariates });
    const [noise, offset] = [posterior.noiseSd ** 2, (siteEffects?.sd ?? 0) ** 2];
    const [sd, sdObserved] = [variance, scratch.take("sdObserved", mean.length)];
    let empty = 0;
    let unresolved = 0;
    for (let row = 0; row < mean.length; row++) {
      const isNew = !effect || effect[row] < 0;
      sdObserved[row] = Math.sqrt(variance[row] + noise + (isNew ? offset : 0));
      sd[row] = Math.sqrt(variance[row]);
      if (isNew) unresolved += tooCoarse[triangle[row]];
      if (Number.isNaN(mean[row])) empty++;
    }
    return {
      columns: onDataScale(posterior, mean, sd, sdObserved, scratch),
      empty,
      unresolved,
      suspect: suspectCovariate(posterior, table),
    };
  }

  return { locate: (coordinates) => onMesh(embed(coordinates, design.radius)), predict };
}
