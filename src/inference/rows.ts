import type { Communicator } from "../../runtime/communicator.js";
import { joinArrays } from "../numerics/arrays.js";
import type { Design } from "./design.js";
import type { RegressionBlock } from "./regression.js";

/** Some rows as the model sees them. Where the likelihood is not Gaussian, `residual` holds the readings themselves. */
export interface RowBlock extends RegressionBlock {
  /** Among this rank's sites. */
  readonly site: Int32Array;
  /** In steps from the first knot. */
  readonly position: Float64Array;
  readonly extras: readonly Float64Array[];
}

/** The further columns of a block: for each group the place of the row's level among the effects, and then these. */
export interface Extras {
  readonly groups: number;
  readonly offset: boolean;
  readonly trials: boolean;
}

export const extrasOf = ({ groups, offset, trials }: Design): Extras => ({
  groups: groups.length,
  offset: offset !== undefined,
  trials: trials !== undefined,
});

export function extraColumns({ groups, offset, trials }: Extras): { offset?: number; trials?: number; count: number } {
  const count = groups + Number(offset) + Number(trials);
  return { offset: offset ? groups : undefined, trials: trials ? count - 1 : undefined, count };
}

/** One rank's rows, which may be from any time and place. */
export interface Rows {
  readonly blocks: readonly RowBlock[];
  /** Each of its sites among them all. */
  readonly sites: Int32Array;
  readonly extras: Extras;
}

/** From 0 to 2³¹ − 1. `site` is among all the sites, so it does not depend on who holds the row. */
export function hashOfRow(site: number, position: number): number {
  let hash =
    Math.imul(site + 1, 0x9e3779b1) ^ Math.imul(position | 0, 0x85ebca6b) ^ ((position - (position | 0)) * 2 ** 30);
  hash = Math.imul(hash ^ (hash >>> 16), 0x7feb352d);
  hash = Math.imul(hash ^ (hash >>> 15), 0x846ca68b);
  return (hash ^ (hash >>> 16)) >>> 1;
}

export function pickFromBlock({ site, position, residual, covariates, extras }: RowBlock, rows: Int32Array): RowBlock {
  function numbers(values: Float64Array): Float64Array {
    const picked = new Float64Array(rows.length);
    for (let i = 0; i < rows.length; i++) picked[i] = values[rows[i]];
    return picked;
  }
  return {
    site: rows.map((row) => site[row]),
    position: numbers(position),
    residual: numbers(residual),
    covariates: covariates.map(numbers),
    extras: extras.map(numbers),
  };
}

/** Which rows to gather: this share of them, and only those of `sites` if any are listed. */
export interface RowChoice {
  readonly share: number;
  readonly sites?: Int32Array;
}

/**
 * Every rank calls this. Rank 0 gets the chosen rows with their sites among all, in the order of time and then site.
 */
export function gatherRows(
  communicator: Communicator,
  { blocks, sites }: Rows,
  choice: RowChoice,
): RowBlock | undefined {
  const wanted = choice.sites && new Set(choice.sites);
  const isWanted = Uint8Array.from(sites, (site) => Number(wanted?.has(site) ?? true));
  const limit = choice.share * 2 ** 31;
  const own = blocks.map((block) => {
    const rows: number[] = [];
    for (let row = 0; row < block.site.length; row++) {
      const site = block.site[row];
      if (isWanted[site] && (choice.share >= 1 || hashOfRow(sites[site], block.position[row]) < limit)) rows.push(row);
    }
    const picked = pickFromBlock(block, Int32Array.from(rows));
    for (let i = 0; i < rows.length; i++) picked.site[i] = sites[picked.site[i]];
    return picked;
  });
  const parts = communicator.gather(own, { move: true }).flat();
  if (parts.length === 0) return undefined;
  const joined = (of: (block: RowBlock) => Float64Array) => joinArrays(parts.map(of));
  const [site, position] = [
    Int32Array.from(joined((part) => Float64Array.from(part.site))),
    joined((part) => part.position),
  ];
  const [covariates, extras] = (["covariates", "extras"] as const).map((name) =>
    parts[0][name].map((_, j) => joined((part) => part[name][j])),
  );
  return pickFromBlock(
    { site, position, residual: joined((part) => part.residual), covariates, extras },
    byKnotAndSite(site, position),
  );
}

/** Two stable counting sorts. */
function byKnotAndSite(site: Int32Array, position: Float64Array): Int32Array {
  let order = site.map((_, row) => row);
  for (const keys of [site, Int32Array.from(position)]) {
    const starts = new Int32Array(keys.reduce((a, b) => Math.max(a, b), 0) + 2);
    for (let i = 0; i < keys.length; i++) starts[keys[i] + 1]++;
    for (let k = 1; k < starts.length; k++) starts[k] += starts[k - 1];
    const sorted = new Int32Array(order.length);
    for (let i = 0; i < order.length; i++) sorted[starts[keys[order[i]]]++] = order[i];
    order = sorted;
  }
  return order;
}
