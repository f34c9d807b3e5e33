// Where on the Earth the sites are, and the boundary in their coordinates.
import { InputError } from "../errors.js";
import type { Crs } from "../inference/design.js";
import { longitudeRange } from "../inference/grid.js";
import { remark, type Remarks } from "../inference/remarks.js";
import { SiteIndex } from "../inference/sites.js";
import type { Boundary } from "../io/earth/boundary-file.js";
import { isGeographic, isInArea, lookUpCrs, projectionOf, type Point, type Registered } from "../io/earth/crs.js";
import { fromLonLat } from "../mesh/geography.js";
import type { Vector } from "../mesh/mesh.js";
import type { Rings } from "../mesh/outline.js";
import { boxOf, mapPolygons, polygonTester, type Polygons } from "../mesh/polygons.js";
import { joinArrays } from "../numerics/arrays.js";
import { short } from "../words.js";

export interface Placing {
  readonly crs?: Crs;
  /** The boundary, in the sites' coordinates. */
  readonly polygons?: Polygons;
}

interface SiteBox {
  /** The least and greatest of each coordinate. */
  readonly box: readonly (readonly [number, number])[];
  readonly geographic: boolean;
  readonly names: readonly string[];
}

const looksLikeDegrees = ([x, y]: SiteBox["box"]) => x[0] >= -360 && x[1] <= 360 && y[0] >= -90 && y[1] <= 90;
const describeBox = (box: SiteBox["box"]) =>
  box.map((ends) => ends.map((end) => short(end, 4)).join(" to ")).join(" and ");

/**
 * Ecologists often keep a metric system's coordinates in km. Of the two readings, the one in its area of use is taken.
 */
function systemOf(system: Registered, inKm: boolean | undefined, { box, names }: SiteBox, remarks: Remarks): Crs {
  const { code, name, wkt, proj4 } = system;
  const middle = box.map(([least, most]) => (least + most) / 2) as Point;
  const isMetric = system.unit === "metre";
  if (inKm && !isMetric) throw new InputError(`EPSG:${code} counts in ${system.unit}, so it cannot be in km.`);
  // In metres, such small numbers would put all the sites within 10 km of the system's origin.
  const isSmall = box.every((ends) => ends.every((end) => Math.abs(end) < 1e4));
  const kilometres = inKm ?? (isMetric && isSmall && !looksLikeDegrees(box) && isInArea(system, middle, 1000));
  if (inKm === undefined && kilometres)
    remark(
      remarks.notes,
      `${names.join(" and ")} are taken to be km of ${name}. If they are metres, give --crs EPSG:${code}:m.`,
    );
  const scale = kilometres ? 1000 : 1;
  if (!isInArea(system, middle, scale) || (inKm === undefined && looksLikeDegrees(box))) {
    const hint =
      isInArea(system, [middle[1], middle[0]], scale) && !looksLikeDegrees(box)
        ? "Are --x and --y swapped?"
        : "Check --crs and the units.";
    remark(
      remarks.warnings,
      `The sites, at ${describeBox(box)}, are unlikely coordinates of EPSG:${code}, ${name}. ${hint}`,
    );
  }
  return { code, name, wkt, proj4, scale, unit: kilometres ? "km" : isMetric ? "m" : system.unit };
}

export function inSiteCoordinates({ name, polygons, code }: Boundary, sites: SiteBox, crs?: Crs): Polygons {
  if (sites.names.length > 2) throw new InputError("--boundary needs sites on a map, and these have --z.");
  const own = code === undefined ? undefined : lookUpCrs(code);
  const isProjected = own && !isGeographic(own);
  let placed = polygons;
  if (isProjected && own.code === crs?.code)
    placed = mapPolygons(polygons, (point) => point.map((value) => value / crs.scale));
  else if (crs || sites.geographic) {
    if (isProjected) placed = mapPolygons(polygons, projectionOf({ ...own, scale: 1 }).toLonLat);
    if (crs && looksLikeDegrees(boxOf(placed)))
      placed = mapPolygons(inShortSides(placed), projectionOf(crs).fromLonLat);
  }
  const box = boxOf(placed);
  const meets = (turn: number) =>
    box.every(
      ([least, most], k) => least + (k ? 0 : turn) <= sites.box[k][1] && most + (k ? 0 : turn) >= sites.box[k][0],
    );
  const isValid =
    placed.flat().every((ring) => ring.every(Number.isFinite)) && (!sites.geographic || looksLikeDegrees(box));
  if (isValid && (sites.geographic ? [-360, 0, 360] : [0]).some(meets)) return placed;
  const remedy = sites.geographic
    ? "GeoJSON has longitude first, and then latitude."
    : "If it is in longitude and latitude, give the sites' --crs.";
  throw new InputError(
    `${name} spans ${describeBox(boxOf(polygons))}, and the sites ${describeBox(sites.box)}. ${remedy}`,
  );
}

export function placeOnEarth(
  { options, boundary }: { options: { crs?: { code: number; inKm?: boolean } }; boundary?: Boundary },
  sites: SiteBox,
  remarks: Remarks,
): Placing {
  const { box, geographic, names } = sites;
  if (!(box[0][0] <= box[0][1])) return {};
  const system = options.crs && lookUpCrs(options.crs.code);
  if (system && !isGeographic(system) && names.length > 2)
    throw new InputError("--crs needs sites on a map, and these have --z. Leave it out.");
  if (system && !isGeographic(system) && geographic)
    throw new InputError(
      `--crs EPSG:${system.code} is for projected columns. Name those with --x and --y, or leave it out.`,
    );
  if (geographic && box[0][1] > 180)
    remark(remarks.notes, "Longitudes beyond 180 are read as those from 0 to 360, counted east.");
  if (!geographic && !system && looksLikeDegrees(box) && /^lon/i.test(names[0]) && /^lat/i.test(names[1]))
    remark(
      remarks.notes,
      `${names.join(" and ")} are taken as a flat plane. If they are degrees, --lon and --lat put them on the sphere.`,
    );
  const crs = system && !geographic ? systemOf(system, options.crs?.inKm, sites, remarks) : undefined;
  return { crs, polygons: boundary && inSiteCoordinates(boundary, sites, crs) };
}

/** GeoJSON's sides are straight in longitude and latitude, so long ones need more corners to stay so on a sphere. */
function inShortSides(polygons: Polygons): Polygons {
  const [across, down] = boxOf(polygons).map(([least, most]) => most - least);
  const longest = Math.max(across, down) / 200;
  const divide = (ring: Float64Array) =>
    Array.from({ length: ring.length / 2 }, (_, k) => {
      const [x, y, u, v] = [0, 1, 2, 3].map((p) => ring[(2 * k + p) % ring.length]);
      const parts = Math.max(1, Math.ceil(Math.hypot(u - x, v - y) / longest) || 1);
      return Array.from({ length: parts }, (__, j) => [x + ((u - x) * j) / parts, y + ((v - y) * j) / parts]);
    }).flat(2);
  return polygons.map((rings) => rings.map((ring) => Float64Array.from(divide(ring))));
}

/** The least and greatest of each coordinate. Parts on the two sides of the date line are taken together. */
export function boundsOf(polygons: Polygons, geographic: boolean): [number, number][] {
  const [across, down] = boxOf(polygons);
  if (!geographic || across[1] - across[0] <= 180) return [across, down];
  const longitudes = joinArrays(inShortSides(polygons).map(([ring]) => ring.filter((_, p) => p % 2 === 0)));
  return [longitudeRange(longitudes), down];
}

/** The boundary in space. */
export const ringsOf = (polygons: Polygons, radius?: number): Rings =>
  (radius ? inShortSides(polygons) : polygons).map((rings) =>
    rings.map((ring) =>
      Array.from({ length: ring.length / 2 }, (_, k): Vector =>
        radius ? fromLonLat(ring[2 * k], ring[2 * k + 1], radius) : [ring[2 * k], ring[2 * k + 1], 0],
      ),
    ),
  );

/**
 * A station on a coast may fall just outside a drawn coastline. It is kept within this share of the boundary's extent.
 */
const SLACK = 0.002;

/** Whether a row's place lies within the boundary. */
export function boundaryTester(
  polygons: Polygons,
  geographic: boolean,
): (columns: readonly Float64Array[], row: number) => boolean {
  const tester = polygonTester(polygons);
  const slack = SLACK * Math.max(...boxOf(polygons).map(([least, most]) => most - least));
  const [sites, verdicts] = [new SiteIndex(2), new Array<boolean>()];
  const covers = (x: number, y: number) => tester.contains(x, y) || tester.isNear(x, y, slack);
  return (columns, row) =>
    (verdicts[sites.add(columns, row)] ??= (geographic ? [0, -360, 360] : [0]).some((turn) =>
      covers(columns[0][row] + turn, columns[1][row]),
    ));
}
