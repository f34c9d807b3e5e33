import { decide } from "../../../runtime/collectives.js";
import type { Communicator } from "../../../runtime/communicator.js";

import { distance, pointAt, type Vector } from "../../mesh/mesh.js";
import { short } from "../../words.js";
import type { Observations } from "../observations.js";
import { SiteIndex } from "../sites.js";
import type { Table } from "../table.js";

/** More sites than this do not change the verdict. */
const ENOUGH_SITES = 144;

export function originTester({ coordinates }: Table): (row: number) => boolean {
  const [x, y] = coordinates.map(({ values }) => values);
  return (row) => x[row] === 0 && y[row] === 0;
}

function hasOrigin(table: Table): boolean {
  const [x, y] = table.coordinates.map(({ values }) => values);
  for (let row = x.indexOf(0); row >= 0; row = x.indexOf(0, row + 1)) if (y[row] === 0) return true;
  return false;
}

/** The box of the sites other than (0, 0), how near they come to it, and some of them. */
function otherSites(tables: readonly Table[], geographic: boolean) {
  const index = new SiteIndex(2);
  const box = [Infinity, -Infinity, Infinity, -Infinity];
  let nearest = Infinity;
  for (const table of tables) {
    const columns = table.coordinates.map(({ values }) => values);
    columns[1].forEach((y, row) => {
      const x = geographic ? ((columns[0][row] + 540) % 360) - 180 : columns[0][row];
      if (columns[0][row] === 0 && y === 0) return;
      if (index.count < ENOUGH_SITES) index.add(columns, row);
      nearest = Math.min(nearest, Math.hypot(x, y));
      [box[0], box[1], box[2], box[3]] = [
        Math.min(box[0], x),
        Math.max(box[1], x),
        Math.min(box[2], y),
        Math.max(box[3], y),
      ];
    });
  }
  return { box, nearest, sites: index.coordinates[0].map((x, k) => `${x} ${index.coordinates[1][k]}`) };
}

/** Every rank calls this. Whether there is a site at (0, 0) far from all others, as where a place was not known. */
export function hasStrayOrigin(communicator: Communicator, tables: readonly Table[], geographic: boolean): boolean {
  const isFlat = tables.every(({ coordinates }) => coordinates.length === 2);
  if (!decide(communicator, isFlat && tables.some(hasOrigin), (found) => found.includes(true))) return false;
  return decide(communicator, otherSites(tables, geographic), (ranks) => {
    const sites = Math.min(ENOUGH_SITES, new Set(ranks.flatMap((rank) => rank.sites)).size);
    const span = (k: number) =>
      Math.max(...ranks.map(({ box }) => box[k + 1])) - Math.min(...ranks.map(({ box }) => box[k]));
    const nearest = Math.min(...ranks.map((rank) => rank.nearest));
    return sites >= 5 && nearest > (3 / Math.sqrt(sites)) * Math.hypot(span(0), span(2));
  });
}

/** A warning if one of the sites lies many times farther out than nearly all the others. */
export function farSiteWarning({ points, sites, blame }: Observations, unit: string): string[] {
  const count = points.length / 3;
  if (count < 10) return [];
  const quantile = (values: Float64Array, share: number) => values.slice().sort()[Math.floor(share * (count - 1))];
  const axes = [0, 1, 2].map((axis) => Float64Array.from({ length: count }, (_, i) => points[3 * i + axis]));
  const middle = axes.map((axis) => quantile(axis, 0.5)) as unknown as Vector;
  const away = axes[0].map((_, i) => distance(pointAt(points, i), middle));
  const [usual, farthest] = [quantile(away, 0.9), quantile(away, 1)];
  const far = away.filter((one) => one > 4 * usual).length;
  if (!(farthest > 8 * usual) || far > 1 + count / 100) return [];
  const site = away.indexOf(farthest);
  const place = sites.coordinates.map((axis) => axis[site]).join(", ");
  const problem =
    `(${place}) lies ${short(farthest)} ${unit} from the middle of the sites, and nine in ten lie within ${short(usual)}. ` +
    `If a sign or a digit is wrong, correct it. If not, consider leaving the site out.`;
  return [blame(site, problem).message];
}
