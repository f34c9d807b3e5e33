import { InputError } from "../errors.js";
import { finiteElements as assemble, type FiniteElements } from "../mesh/finite-elements.js";
import { EARTH_RADIUS, embed } from "../mesh/geography.js";
import { locator, type Locations } from "../mesh/locate.js";
import { checkMesh, sphereRadius, type Mesh } from "../mesh/mesh.js";
import { mesher, type MeshRequest } from "../mesh/mesher.js";

export { readMesh } from "../io/meshes/read-mesh.js";
export { writeMesh } from "../io/meshes/write-mesh.js";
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
export function buildMesh(sites: Places, { edge, nodes, margin }: MeshOptions = {}): Mesh {
  for (const [name, value] of Object.entries({ edge, nodes, margin })) {
    if (value !== undefined && !(value > 0 && value < Infinity))
      throw new InputError(`${name} must be above 0, not ${value}.`);
  }
  if (edge !== undefined && nodes !== undefined) throw new InputError("Give edge or nodes, not both.");
  const radius = "lon" in sites ? EARTH_RADIUS : undefined;
  return mesher(pointsOf(sites, radius), radius).build({ edge, nodes, margin }).mesh;
}

/** The triangle and the barycentric weights of each place. */
export function locate(mesh: Mesh, places: Places): Locations {
  checkMesh(mesh);
  return locator(mesh)(pointsOf(places, sphereRadius(mesh.vertices)));
}

/** The lumped mass and the stiffness matrix of linear elements. */
export function finiteElements(mesh: Mesh): FiniteElements {
  checkMesh(mesh);
  return assemble(mesh);
}
