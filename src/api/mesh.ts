import { InputError } from "../errors.js";
import { elementsOf, finiteElementsOf, type FiniteElements } from "../mesh/assembly.js";
import { boxMesh as regularMesh } from "../mesh/box-mesh.js";
import { EARTH_RADIUS, embed } from "../mesh/geography.js";
import { icosphere as subdivided } from "../mesh/icosphere.js";
import { locator, type Locations } from "../mesh/locate.js";
import { checkMesh, sphereRadius, type Mesh } from "../mesh/mesh.js";
import { mesher, type MeshRequest } from "../mesh/mesher.js";
import { simplicesOf, soundSimplices, type LineMesh, type SimplexMesh, type VolumeMesh } from "../mesh/simplices.js";
import { numbers, requireKnown, whole } from "./arguments.js";

export { readMesh, readVolumeMesh } from "../io/meshes/read-mesh.js";
export { writeMesh } from "../io/meshes/write-mesh.js";
export type { LineMesh, SimplexMesh, VolumeMesh } from "../mesh/simplices.js";
export type { Point } from "./arguments.js";
export type { FiniteElements, Locations, Mesh };

/** Longitude and latitude in degrees, or coordinates in the mesh's own units. */
export type Places =
  | { readonly lon: ArrayLike<number>; readonly lat: ArrayLike<number> }
  | { readonly x: ArrayLike<number>; readonly y: ArrayLike<number>; readonly z?: ArrayLike<number> };

export type MeshOptions = Pick<MeshRequest, "edge" | "nodes" | "margin">;

function pointsOf(places: Places, radius: number | undefined): Float64Array {
  const geographic = "lon" in places;
  const columns = geographic ? [places.lon, places.lat] : [places.x, places.y, ...(places.z ? [places.z] : [])];
  if (columns.some((column) => column?.length === undefined || column.length !== columns[0].length)) {
    throw new InputError("Places need lon and lat, or x and y, as arrays of one length.");
  }
  columns.forEach((column, k) => {
    const limit = geographic && k === 1 ? 90 : Number.MAX_VALUE;
    const bad = Array.from(column).findIndex((value) => typeof value !== "number" || !(Math.abs(value) <= limit));
    if (bad >= 0)
      throw new InputError(`Place ${bad} has the ${limit === 90 ? "latitude" : "coordinate"} ${column[bad]}.`);
  });
  if (geographic && !radius) throw new InputError("Longitude and latitude need a mesh on a sphere about the origin.");
  return embed(columns, geographic ? radius : undefined);
}

/** A mesh around sites: in the plane, or for longitude and latitude on the Earth's sphere, with lengths in km. */
export function buildMesh(sites: Places, options: MeshOptions = {}): Mesh {
  requireKnown(options, "edge nodes margin");
  const { edge, nodes, margin } = options;
  for (const [name, value] of Object.entries({ edge, nodes, margin })) {
    if (value !== undefined && !(value > 0 && value < Infinity))
      throw new InputError(`${name} must be above 0, not ${value}.`);
  }
  if (edge !== undefined && nodes !== undefined) throw new InputError("Give edge or nodes, not both.");
  const radius = "lon" in sites ? EARTH_RADIUS : undefined;
  return mesher(pointsOf(sites, radius), radius).build({ edge, nodes, margin }).mesh;
}

/** The corners of a box, by default 0 and 1 on every axis. */
export type BoxOptions = Partial<Readonly<Record<"from" | "to", readonly number[]>>>;

/** A regular mesh with so many cells along each of one to three axes. Among its nodes x varies fastest. */
export function boxMesh(cells: readonly [number], options?: BoxOptions): LineMesh;
export function boxMesh(cells: readonly [number, number], options?: BoxOptions): Mesh;
export function boxMesh(cells: readonly [number, number, number], options?: BoxOptions): VolumeMesh;
export function boxMesh(cells: readonly number[], options: BoxOptions = {}): SimplexMesh {
  requireKnown(options, "from to");
  whole("The number of axes", cells?.length, 1, 3);
  const counts = cells.map((count) => whole("A number of cells", count, 1));
  const [from, to] = (["from", "to"] as const).map((end, k) =>
    Array.from(numbers(end, options[end] ?? counts.map(() => k), counts.length)),
  );
  if (from.some((least, axis) => least >= to[axis])) throw new InputError("from must lie below to on every axis.");
  return regularMesh(counts, from, to);
}

/** The unit sphere, as an icosahedron whose triangles are quartered so many times. It has 10·4^levels + 2 nodes. */
export const icosphere = (levels: number): Mesh => subdivided(whole("levels", levels, 0, 9));

/** The triangle and the barycentric weights of each place. */
export function locate(mesh: Mesh, places: Places): Locations {
  checkMesh(mesh);
  return locator(mesh)(pointsOf(places, sphereRadius(mesh.vertices)));
}

/** The lumped mass and the stiffness matrix of linear elements. */
export function finiteElements(mesh: SimplexMesh): FiniteElements {
  if ("segments" in mesh) return finiteElementsOf(elementsOf(simplicesOf(mesh)));
  checkMesh(mesh);
  return finiteElementsOf(elementsOf(soundSimplices(mesh)));
}
