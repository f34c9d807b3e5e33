// The covariate z of a range that is rangeSpace·rangeRatio^z. The prior needs it at every node.
import type { Communicator } from "../../runtime/communicator.js";
import { InputError } from "../errors.js";
import { embed, toLonLat } from "../mesh/geography.js";
import { pointAt, type CellMesh, type Vector } from "../mesh/mesh.js";
import { scatteredInterpolant } from "../mesh/scattered.js";
import { rangeOf } from "../numerics/arrays.js";
import { dotProduct } from "../numerics/small-matrix.js";
import { SiteIndex } from "./sites.js";
import type { Column, Table } from "./table.js";

/** Values at places, whose coordinates are given axis by axis. */
export interface Scattered {
  readonly coordinates: readonly Float64Array[];
  readonly values: Float64Array;
}

export interface RangeCovariate {
  readonly name: string;
  /** z is the covariate less `centre`, over `scale`. */
  readonly centre: number;
  readonly scale: number;
  /** The least and the greatest z among the points that it was standardised on. */
  readonly ends: readonly [number, number];
  /** z at the nodes. */
  on(mesh: CellMesh): Float64Array;
}

/** Adds up the values and the counts of some places, for each distinct one. */
function totalsOf(axes: number, parts: readonly (Scattered & { readonly counts?: Float64Array })[]) {
  const index = new SiteIndex(axes);
  const [sums, counts]: number[][] = [[], []];
  for (const part of parts) {
    part.values.forEach((value, row) => {
      const site = index.add(part.coordinates, row);
      sums[site] = (sums[site] ?? 0) + value;
      counts[site] = (counts[site] ?? 0) + (part.counts?.[row] ?? 1);
    });
  }
  const coordinates = index.coordinates.map((axis) => Float64Array.from(axis));
  return { coordinates, values: Float64Array.from(sums), counts: Float64Array.from(counts) };
}

/** The mean at each place of the last column of some tables. With a communicator, rank 0 gets that of all the ranks'. */
export function placeMeans(axes: number, tables: readonly Table[], communicator?: Communicator): Scattered {
  const parts = tables.map(({ coordinates, covariates }) => ({
    coordinates: coordinates.map(({ values }) => values),
    values: (covariates.at(-1) as Column).values,
  }));
  const own = totalsOf(axes, parts);
  const { coordinates, values, counts } = communicator ? totalsOf(axes, communicator.gather(own)) : own;
  return { coordinates, values: values.map((sum, site) => sum / counts[site]) };
}

export const axisOf = (names: readonly string[], name: string): number =>
  names.findIndex((own) => own.toLowerCase() === name.toLowerCase());

/** A coordinate, which stays at its last value beyond the `known` ones. A longitude is counted as those are. */
function coordinateAlong(axis: number, known: Float64Array, geographic: boolean): (point: Vector) => number {
  const [least, most] = rangeOf(known);
  return (point) => {
    const value = (geographic ? toLonLat(point) : point)[axis];
    const turns = geographic && axis === 0 ? Math.round(((least + most) / 2 - value) / 360) : 0;
    return Math.min(most, Math.max(least, value + 360 * turns));
  };
}

const atPoints = (points: Float64Array, of: (point: Vector) => number) =>
  Float64Array.from({ length: points.length / 3 }, (_, i) => of(pointAt(points, i)));

function meanOver(values: Float64Array, weights: Float64Array = values.map(() => 1)): number {
  return dotProduct(values, weights) / weights.reduce((a, b) => a + b);
}

/** The places on which a covariate is standardised. They count alike unless they have weights. */
export interface Ground {
  readonly names: readonly string[];
  readonly coordinates: readonly Float64Array[];
  readonly radius?: number;
  readonly points: Float64Array;
  readonly weights?: Float64Array;
}

/** Refuses a map if a quarter of the ground lies outside its box, by more than about its spacing. */
function requireCovered(name: string, known: Float64Array, { points, weights }: Ground): void {
  const box = [0, 1, 2].map((axis) => rangeOf(known.filter((_, p) => p % 3 === axis)));
  const slack = Math.hypot(...box.map(([least, most]) => most - least)) / Math.sqrt(known.length / 3);
  const isOff = (point: Vector) =>
    box.some(([least, most], axis) => point[axis] < least - slack || point[axis] > most + slack);
  const off = meanOver(
    atPoints(points, (point) => Number(isOff(point))),
    weights,
  );
  if (off > 0.25)
    throw new InputError(
      `--range-map does not cover ${Math.round(100 * off)}% of the places that need ${name}. Check its extent and its units.`,
    );
}

/** A covariate that is interpolated from what is `known` of it, or else is one of the coordinates. */
export function rangeCovariateOf(name: string, known: Scattered | undefined, ground: Ground): RangeCovariate {
  const { names, radius, points, weights } = ground;
  const axis = axisOf(names, name);
  if (!known && axis < 0)
    throw new InputError(`--range-covariate ${name} is none of ${names.join(", ")}. Give its values with --range-map.`);
  const places = known && embed(known.coordinates, radius);
  if (places) requireCovered(name, places, ground);
  const valueAt = places
    ? scatteredInterpolant(places, known.values)
    : coordinateAlong(axis, ground.coordinates[axis], radius !== undefined);
  const values = atPoints(points, valueAt);
  const centre = meanOver(values, weights);
  const scale = Math.sqrt(
    meanOver(
      values.map((value) => (value - centre) ** 2),
      weights,
    ),
  );
  if (!(scale > 1e-9 * Math.abs(centre)))
    throw new InputError(
      `--range-covariate ${name} has the same mean at every place, so the range cannot vary with it.`,
    );
  const standardised = (value: number) => (value - centre) / scale;
  const [least, most] = rangeOf(values);
  const made = new WeakMap<CellMesh, Float64Array>();
  return {
    name,
    centre,
    scale,
    ends: [standardised(least), standardised(most)],
    on(mesh) {
      if (!made.has(mesh)) made.set(mesh, atPoints(mesh.vertices, valueAt).map(standardised));
      return made.get(mesh) as Float64Array;
    },
  };
}
