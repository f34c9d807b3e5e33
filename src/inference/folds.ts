import { evenSpans } from "../../partitions/time-slabs.js";
import { InputError } from "../errors.js";
import { rangeOf } from "../numerics/arrays.js";
import { counted } from "../words.js";
import type { LeftOut } from "./level.js";
import type { Observations } from "./observations.js";

export type FoldKind = "site" | "block" | "time";

const BLOCKS_PER_FOLD = 4;

/** Cuts sites into so many compact blocks of like size, each time across their widest extent. Neighbours follow each other. */
function blocksOf(points: Float64Array, sites: number[], count: number): number[][] {
  if (count === 1) return [sites];
  const widths = [0, 1, 2].map((axis) => rangeOf(sites.map((s) => points[3 * s + axis]))).map(([a, b]) => b - a);
  const axis = widths.indexOf(Math.max(...widths));
  const sorted = sites.toSorted((a, b) => points[3 * a + axis] - points[3 * b + axis]);
  const [half, cut] = [count >> 1, Math.round((sites.length * (count >> 1)) / count)];
  return [...blocksOf(points, sorted.slice(0, cut), half), ...blocksOf(points, sorted.slice(cut), count - half)];
}

/** Stretches of time that have like numbers of knots with rows. */
function periods({ rowsAtKnot, knots }: Observations, folds: number): LeftOut[] {
  const filled = Array.from(rowsAtKnot.keys()).filter((knot) => rowsAtKnot[knot] > 0);
  if (knots === 1) throw new InputError("--by time needs data with several times.");
  if (filled.length < folds)
    throw new InputError(`--folds ${folds} is more than the ${counted(filled.length, "time")}.`);
  return evenSpans(filled.length, folds).map(({ from, to }) => ({
    gap: { from: filled[from], to: filled.at(to) ?? knots },
  }));
}

/**
 * The rows that each fold leaves out. Sites are dealt out in turn, in the order of their names if all have one, and
 * otherwise in that of their coordinates. So nothing is random.
 */
export function foldsOf(
  observations: Observations,
  kind: FoldKind,
  folds: number,
  nameOf: (site: number) => string | undefined,
): LeftOut[] {
  if (kind === "time") return periods(observations, folds);
  const { points } = observations;
  const sites = Array.from({ length: points.length / 3 }, (_, site) => site);
  if (sites.length < folds) throw new InputError(`--folds ${folds} is more than the ${counted(sites.length, "site")}.`);
  const names = sites.map(nameOf) as string[];
  if (kind === "site" && names.every(Boolean))
    sites.sort((a, b) => (names[a] < names[b] ? -1 : Number(names[a] > names[b])));
  const units =
    kind === "site"
      ? sites.map((site) => [site])
      : blocksOf(points, sites, Math.min(sites.length, BLOCKS_PER_FOLD * folds));
  const marks = Array.from({ length: folds }, () => new Uint8Array(sites.length));
  units.forEach((unit, k) => unit.forEach((site) => (marks[k % folds][site] = 1)));
  return marks.map((own) => ({ sites: own }));
}

export function isLeftOut({ sites, gap }: LeftOut, site: number, position: number): boolean {
  return gap ? position >= gap.from - 0.5 && position < gap.to - 0.5 : sites?.[site] === 1;
}
