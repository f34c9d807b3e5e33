import { embed, embedQuickly } from "../mesh/geography.js";
import { cellLocator, type CellPlaces } from "../mesh/interpolation.js";
import { cellCount, isVolume, meanEdge } from "../mesh/mesh.js";
import { Scratch } from "../numerics/scratch.js";
import {
  checkOffsets,
  checkPlaces,
  effectColumns,
  effectNames,
  extraColumn,
  isDerived,
  levelColumns,
  type Design,
} from "./design.js";
import type { Future } from "./joint-answers.js";
import type { Family } from "./likelihoods/family.js";
import { ifMissing } from "./likelihoods/refusals.js";
import { pointMoments, type Functionals } from "./point-moments.js";
import { layoutOf, longitudeTurner, type Posterior } from "./posterior.js";
import { onDataScale, type PredictionColumns } from "./response.js";
import { looksLikeCode } from "./screening/missing-codes.js";
import { SiteIndex } from "./sites.js";
import { cellError, firstOutside, requireFilled, type Column, type Table } from "./table.js";
import { horizonOf, knotLabel, knotPositions, outOfReach } from "./timeline.js";

/** A point lies past the fitted period, and no forecast was made for it. */
export class BeyondFit extends Error {}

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

/** It tells of a covariate or an offset such as −9999. */
export function suspectCell(
  { design, standardisation: { centre, scale } }: Posterior,
  table: Table,
): string | undefined {
  const names = effectNames(design);
  for (const [c, { name, levels }] of design.covariates.entries()) {
    if (levels || isDerived(design, name)) continue;
    const [j, { values }] = [names.indexOf(name), table.covariates[c]];
    const row = values.findIndex((value) => Math.abs(value - centre[j]) > 6 * scale[j] && looksLikeCode(value));
    const problem = `${values[row]} is far from the fitted values. If it stands for none, give --missing=${values[row]}.`;
    if (row >= 0) return cellError(table, row, name, problem).message;
  }
  const offset = extraColumn(design, table, design.offset);
  const row = offset?.values.findIndex(looksLikeCode) ?? -1;
  if (offset && row >= 0)
    return cellError(
      table,
      row,
      offset.name,
      `${offset.values[row]} may be no offset. ${ifMissing(offset.values[row])}`,
    ).message;
}

/** The rows that name a level which the fit never saw. */
export function strangersIn(design: Design, table: Table, { levels = [] }: PointRows): number {
  const codes = design.groups.map(({ name }) => extraColumn(design, table, name)?.values);
  let strangers = 0;
  for (let row = 0; codes.length > 0 && row < table.rowNumber.length; row++)
    if (codes.some((own, g) => own && own[row] >= 0 && !(levels[g][row] >= 0))) strangers++;
  return strangers;
}

export interface PointRows extends Functionals {
  readonly trials?: Float64Array;
  /** Of the effects of a site and of levels that the fit does not know. */
  readonly unknownVariance: Float64Array;
}

export interface PredictedBatch {
  readonly rows: PointRows;
  readonly columns: PredictionColumns;
  /** The rows with no prediction, those in cells whose edges are longer than the spatial range, and those that name an unknown level. */
  readonly empty: number;
  readonly unresolved: number;
  readonly strangers: number;
  /** It tells of a covariate such as −9999. */
  readonly suspect?: string;
}

/** What it returns lasts until the next call. */
export interface Predictor {
  /** Where points lie on the mesh, given as the fit's coordinates axis by axis. */
  locate(coordinates: readonly Float64Array[]): CellPlaces;
  /** In steps from the first knot. */
  positionsOf(table: Table): Float64Array;
  /** With `atSites`, a point at a fitted site has that site's effect. */
  rowsOf(table: Table, atSites: boolean): PointRows;
  /** Points past the fitted period need their `future`. */
  predicting(options: { exceed?: number; future?: Future }): (table: Table) => PredictedBatch;
}

export function predictorOf(posterior: Posterior, family?: Family): Predictor {
  const { design, siteEffects } = posterior;
  const { timeline } = design;
  const layout = layoutOf(posterior);
  const { corners } = layout;
  const momentsAt = pointMoments(posterior, layout);
  const onMesh = cellLocator(posterior.mesh);
  const scratch = new Scratch();
  function locateBatch(columns: readonly Float64Array[]): CellPlaces {
    const points = scratch.take("points", 3 * columns[0].length);
    const weights = scratch.take("weights", corners * columns[0].length);
    return onMesh(design.radius ? embedQuickly(columns, design.radius, points) : embed(columns), weights);
  }
  const tooCoarse = Uint8Array.from({ length: cellCount(posterior.mesh) }, (_, t) =>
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
    const row = firstOutside(positions, 0, horizonOf(timeline));
    if (row < 0) return positions;
    requireFilled(table, table.time as Column);
    throw cellError(table, row, name, `${knotLabel(timeline, positions[row])} ${outOfReach(timeline, positions[row])}`);
  }

  function rowsOf(table: Table, atSites: boolean): PointRows {
    checkPlaces(table, design.radius !== undefined);
    const columns = table.coordinates.map(({ values }) => values);
    const positions = positionsOf(table);
    const given = table.covariates.map((column, c) =>
      c === longitudeAt ? { ...column, values: column.values.map(turn) } : column,
    );
    const covariates = effectColumns(design, { ...table, covariates: given }, positions);
    const { cell, weights } = locateBatch(columns);
    const effect = atSites ? fittedSites?.(columns) : undefined;
    for (let row = 0; siteEffects && effect && row < effect.length; row++) {
      if (effect[row] < 0) continue;
      cell[row] = siteEffects.triangle[effect[row]];
      for (let k = 0; k < corners; k++) weights[corners * row + k] = siteEffects.weights[corners * effect[row] + k];
    }
    const lost = cell.indexOf(-1);
    if (lost >= 0) {
      const place = columns.map((axis) => axis[lost]).join(", ");
      const isSwapped =
        columns.length === 2 &&
        onMesh(embed(columns.map((axis) => [axis[lost]]).reverse(), design.radius)).cell[0] >= 0;
      const remedy = isSwapped
        ? "Are the two swapped?"
        : `Leave the point out, or fit with a --mesh ${isVolume(posterior.mesh) ? "" : "or --boundary "}that covers it.`;
      throw cellError(table, lost, design.coordinates.join(" and "), `(${place}) is off the fit's mesh. ${remedy}`);
    }
    const [offset, trials] = [design.offset, design.trials].map((name) => extraColumn(design, table, name)?.values);
    const odd = trials?.findIndex((count) => family?.link === "logit" && (count < 1 || count % 1 > 0)) ?? -1;
    if (odd >= 0) throw cellError(table, odd, design.trials as string, `${trials?.[odd]} is no number of trials.`);
    checkOffsets(design, table);
    const levels = levelColumns(design, table);
    const unknownVariance = scratch.take("unknown", positions.length).fill((siteEffects?.sd ?? 0) ** 2);
    for (let row = 0; effect && row < effect.length; row++) if (effect[row] >= 0) unknownVariance[row] = 0;
    levels.forEach((places, g) =>
      places.forEach((place, row) => (unknownVariance[row] += place >= 0 ? 0 : posterior.groupSds[g] ** 2)),
    );
    return { cell, weights, positions, effect, covariates, levels, offset, trials, unknownVariance };
  }

  /** Points past the last knot take the forecast's moments. */
  function momentsWith(future?: Future): typeof momentsAt {
    const last = (timeline?.knots ?? 1) - 1;
    const ahead = future && pointMoments({ standardisation: posterior.standardisation, ...future }, layout);
    return (rows) => {
      const { positions } = rows;
      if (firstOutside(positions, 0, last) < 0) return momentsAt(rows);
      if (!ahead) throw new BeyondFit();
      const moments = momentsAt({ ...rows, positions: positions.map((at) => Math.min(at, last)) });
      const { mean, variance } = ahead({
        ...rows,
        positions: positions.map((at) => Math.max(0, at - future.span.from)),
      });
      positions.forEach((at, row) => {
        if (at > last) [moments.mean[row], moments.variance[row]] = [mean[row], variance[row]];
      });
      return moments;
    };
  }

  const predicting: Predictor["predicting"] = ({ exceed, future }) => {
    const moments = momentsWith(future);
    return (table) => {
      const rows = rowsOf(table, true);
      const { effect, cell, trials, unknownVariance } = rows;
      const { mean, variance } = moments(rows);
      const [sd, widened] = [variance, scratch.take("widened", mean.length)];
      let [empty, unresolved] = [0, 0];
      for (let row = 0; row < mean.length; row++) {
        if (Number.isNaN(mean[row])) variance[row] = NaN;
        widened[row] = variance[row] + unknownVariance[row];
        sd[row] = Math.sqrt(variance[row]);
        if (!effect || effect[row] < 0) unresolved += tooCoarse[cell[row]];
        if (Number.isNaN(mean[row] + (trials?.[row] ?? 1))) empty++;
      }
      const strangers = strangersIn(design, table, rows);
      const columns = onDataScale(posterior, family, { mean, sd, widened, trials }, scratch, exceed);
      return { rows, columns, empty, unresolved, strangers, suspect: suspectCell(posterior, table) };
    };
  };

  return { locate: (coordinates) => onMesh(embed(coordinates, design.radius)), positionsOf, rowsOf, predicting };
}
