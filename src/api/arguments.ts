// Checks of what a caller gives the fields.
import { InputError } from "../errors.js";
import type { Tensor } from "../mesh/assembly.js";
import { pointAt } from "../mesh/mesh.js";
import { centroidOf, type Simplices } from "../mesh/simplices.js";
import { suggestion } from "../io/tables/names.js";
import { allFinite } from "../numerics/arrays.js";

/** x, y and z. */
export type Point = readonly [number, number, number];

/** One number, one for each node, or a function of the place. */
export type Varying = number | ArrayLike<number> | ((point: Point) => number);

export function positive(name: string, value: unknown): number {
  if (typeof value === "number" && value > 0 && value < Infinity) return value;
  throw new InputError(`${name} must be a number above 0, not ${String(value)}.`);
}

export function whole(name: string, value: unknown, least: number, most = Infinity): number {
  if (Number.isSafeInteger(value) && (value as number) >= least && (value as number) <= most) return value as number;
  const span = most < Infinity ? `from ${least} to ${most}` : `from ${least} on`;
  throw new InputError(`${name} must be a whole number ${span}, not ${String(value)}.`);
}

export function oneOf<T extends string>(name: string, value: T | undefined, choices: readonly T[]): T {
  if (value === undefined || choices.includes(value)) return value ?? choices[0];
  throw new InputError(`${name} must be one of ${choices.join(", ")}, not ${String(value)}.`);
}

/** Refuses a misspelt option, which would otherwise be passed over. */
export function requireKnown(options: object, known: string): void {
  const names = known.split(" ");
  const other = Object.keys(options ?? {}).find((name) => !names.includes(name));
  if (other !== undefined) throw new InputError(`There is no option ${other}.${suggestion(other, names)}`);
}

/** Finite numbers, and if `count` is given so many. */
export function numbers(name: string, values: ArrayLike<number>, count?: number): Float64Array {
  if (!(values?.length > 0) || (count !== undefined && values.length !== count))
    throw new InputError(`${name} must hold ${count ?? "some"} numbers, not ${values?.length ?? "none"}.`);
  if (values instanceof Float64Array && allFinite(values)) return values.slice();
  const bad = Array.prototype.findIndex.call(values, (value) => !Number.isFinite(value));
  if (bad >= 0) throw new InputError(`${name} is ${values[bad]} at index ${bad}.`);
  return Float64Array.from(values);
}

export function pointsOf(name: string, points: ArrayLike<number>): Float64Array {
  if (points?.length % 3 !== 0) throw new InputError(`${name} must hold x, y and z of each point.`);
  return numbers(name, points);
}

export function atNodes(
  name: string,
  { vertices, nodes }: Pick<Simplices, "vertices" | "nodes">,
  given: Varying,
): Float64Array {
  if (typeof given === "object") return numbers(name, given, nodes);
  const values = Array.from({ length: nodes }, (_, i) =>
    typeof given === "function" ? given(pointAt(vertices, i)) : given,
  );
  return numbers(name, values);
}

/** A positive value in each cell: at its centre, or the mean of its corners'. */
export function onCells(name: string, mesh: Simplices, given: Varying): (cell: number) => number {
  if (typeof given === "function") return (c) => positive(name, given(centroidOf(mesh, c)));
  if (typeof given !== "object") return () => positive(name, given);
  const [values, corners] = [atNodes(name, mesh, given).map((value) => positive(name, value)), mesh.dimension + 1];
  return (c) =>
    mesh.cells.subarray(c * corners, (c + 1) * corners).reduce((sum, node) => sum + values[node] / corners, 0);
}

export function tensorOf(name: string, h: Tensor): Tensor {
  if (typeof h === "number") return positive(name, h);
  const entries = numbers(name, h, 9);
  const size = Math.abs(entries[0]) + Math.abs(entries[4]) + Math.abs(entries[8]);
  if (entries.some((value, p) => Math.abs(value - entries[3 * (p % 3) + Math.floor(p / 3)]) > 1e-10 * size))
    throw new InputError(`${name} must be a symmetric 3×3 matrix.`);
  return entries;
}
