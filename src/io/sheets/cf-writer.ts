// A sheet by the CF conventions: a grid, points, or a mesh as UGRID describes one.
import { InputError } from "../../errors.js";
import { cellCount, cornerCount, isVolume, type CellMesh } from "../../mesh/mesh.js";
import { listedCell } from "../../mesh/orientation.js";
import { FILL_VALUE, startNetcdf, type Attributes, type VariableHead } from "./netcdf-writer.js";
import { distinctNames, rasterOf, type Sheet, type SheetColumn, type SheetWriter } from "./sheet.js";

const OWN_NAMES = ["crs", "mesh", "triangles", "node", "triangle", "corner", "point"];

/** UGRID's words for the cells of a surface and of a volume. */
const SURFACE = { cells: "triangles", cell: "triangle", role: "face_node_connectivity", dimension: 2 };
const VOLUME = { cells: "tetrahedra", cell: "tetrahedron", role: "volume_node_connectivity", dimension: 3 };
const SHAPES = "shapes";

function topologyOf(mesh: CellMesh, axes: readonly string[]): VariableHead[] {
  const { cells, cell, role, dimension } = isVolume(mesh) ? VOLUME : SURFACE;
  const topology = {
    cf_role: "mesh_topology",
    topology_dimension: { int: dimension },
    node_coordinates: axes.slice(0, dimension).join(" "),
    [role]: cells,
    volume_shape_type: isVolume(mesh) ? SHAPES : undefined,
  };
  const variables: VariableHead[] = [
    { name: "mesh", type: "int", dimensions: [], attributes: topology },
    { name: cells, type: "int", dimensions: [cell, "corner"], attributes: { cf_role: role, start_index: { int: 0 } } },
  ];
  const attributes = { cf_role: "volume_shape_type", flag_values: { int: 0 }, flag_meanings: cell };
  return isVolume(mesh) ? [...variables, { name: SHAPES, type: "int", dimensions: [cell], attributes }] : variables;
}

// prettier-ignore
const GRID_MAPPINGS: Record<string, string | undefined> = {
  utm: "transverse_mercator", tmerc: "transverse_mercator", merc: "mercator", lcc: "lambert_conformal_conic",
  aea: "albers_conical_equal_area", laea: "lambert_azimuthal_equal_area", stere: "polar_stereographic",
};

const WGS_84 =
  `GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],` +
  `UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]`;

function systemOf({ radius, crs }: Sheet): Attributes | undefined {
  if (radius) return { grid_mapping_name: "latitude_longitude", crs_wkt: WGS_84 };
  return crs && { grid_mapping_name: GRID_MAPPINGS[/\+proj=(\w+)/.exec(crs.proj4)?.[1] ?? ""], crs_wkt: crs.wkt };
}

function describe({ role, kind, unit, description, name }: SheetColumn, { radius, crs }: Sheet): Attributes {
  const dated = kind === "date" && { units: "days since 1970-01-01 00:00:00", calendar: "proleptic_gregorian" };
  if (role === "time") return { standard_name: dated ? "time" : undefined, long_name: name, axis: "T", ...dated };
  if (typeof role !== "number")
    return {
      long_name: description ?? name,
      units: unit,
      ...dated,
      _FillValue: kind === "text" ? undefined : FILL_VALUE,
    };
  const axis = "XYZ"[role];
  if (radius)
    return { standard_name: ["longitude", "latitude"][role], units: ["degrees_east", "degrees_north"][role], axis };
  const standard_name = role < 2 ? `projection_${axis.toLowerCase()}_coordinate` : undefined;
  return {
    standard_name,
    long_name: name,
    units: crs && (crs.unit === "km" ? "m" : crs.unit.replace(/ /g, "_")),
    axis,
  };
}

export const writeCf: SheetWriter = async (append, sheet) => {
  const { columns, places, times, grid, mesh, crs } = sheet;
  if (places === 0) throw new InputError("There are no rows, and a NetCDF file needs one.");
  const legal = columns.map(({ name }) =>
    name
      .normalize()
      .replace(/[^\p{L}\d_.]+/gu, "_")
      .replace(/^[\d.]/, "_$&")
      .slice(0, 60),
  );
  const names = distinctNames(
    legal,
    mesh && isVolume(mesh) ? [...OWN_NAMES, VOLUME.cells, VOLUME.cell, SHAPES] : OWN_NAMES,
  );
  const nameOf = (role: SheetColumn["role"]) =>
    names[columns.findIndex((column) => column.role === role)] as string | undefined;
  const axes = ([0, 1, 2] as const).flatMap((axis) => nameOf(axis) ?? []);
  const time = times && nameOf("time");
  const space = grid ? [axes[1], axes[0]] : [mesh ? "node" : "point"];
  const dimensions: Record<string, number> = {
    ...(time && { [time]: times.length }),
    ...(grid ? { [axes[1]]: grid.axes[1].length, [axes[0]]: grid.axes[0].length } : { [space[0]]: places }),
    ...(mesh && { [(isVolume(mesh) ? VOLUME : SURFACE).cell]: cellCount(mesh), corner: cornerCount(mesh) }),
  };
  const system = systemOf(sheet);
  const located = {
    grid_mapping: system && "crs",
    coordinates: grid ? undefined : [(!mesh && nameOf("time")) || [], axes].flat().join(" "),
    ...(mesh && { mesh: "mesh", location: "node" }),
  };
  const isStored = ({ kind }: SheetColumn) => !mesh || kind !== "integer";
  const variables = columns.flatMap((column, k): VariableHead | [] => {
    const { role, kind, width = 1 } = column;
    const [name, attributes] = [names[k], { ...describe(column, sheet), ...(role === "result" && located) }];
    if (kind === "text") {
      dimensions[`${name}_length`] = Math.max(1, width);
      return {
        name,
        type: "char",
        dimensions: [...space, `${name}_length`],
        attributes: { ...attributes, _Encoding: "utf-8" },
      };
    }
    const own = role === "result" ? [time ?? [], space].flat() : grid || name === time ? [name] : space;
    return isStored(column) ? { name, type: "double", dimensions: own, attributes } : [];
  });
  if (system) variables.push({ name: "crs", type: "int", dimensions: [], attributes: system });
  if (mesh) variables.push(...topologyOf(mesh, axes));
  const attributes = {
    Conventions: mesh ? "CF-1.8 UGRID-1.0" : "CF-1.8",
    featureType: grid || mesh ? undefined : "point",
    title: sheet.title,
    source: "Whittle",
  };
  const put = startNetcdf(append, { dimensions, unlimited: time, attributes, variables });

  const inSystem = (values: Float64Array) => values.map((value) => value * (crs?.scale ?? 1));
  if (mesh && isVolume(mesh)) {
    const listed = new Int32Array(mesh.tetrahedra.length);
    for (let c = 0; c < cellCount(mesh); c++) listed.set(listedCell(mesh, c), 4 * c);
    put(VOLUME.cells, listed);
    put(SHAPES, new Int32Array(cellCount(mesh)));
  } else if (mesh) put(SURFACE.cells, mesh.triangles);
  grid?.axes.forEach((values, axis) => put(axes[axis], inSystem(values)));
  if (time) times.forEach((value, slice) => put(time, [value], 0, slice));
  for await (const batch of sheet.batches) {
    columns.forEach((column, k) => {
      const [{ role, kind }, name, values] = [column, names[k], batch.columns[k]];
      if (grid)
        return (
          role === "result" &&
          put(name, rasterOf(grid, batch, k), (batch.gridRows?.[0] ?? 0) * grid.axes[0].length, batch.slice)
        );
      if (role === "result") return put(name, values as Float64Array, batch.first, batch.slice);
      if (batch.slice > 0 || name === time || !isStored(column)) return;
      if (kind !== "text")
        return put(
          name,
          typeof role === "number" ? inSystem(values as Float64Array) : (values as Float64Array),
          batch.first,
        );
      const width = dimensions[`${name}_length`];
      for (let from = 0, step = Math.ceil(2 ** 22 / width); from < batch.count; from += step) {
        const words = (values as string[]).slice(from, from + step);
        const letters = Buffer.alloc(width * words.length);
        words.forEach((word, i) => letters.write(word, i * width, width));
        put(name, letters, (batch.first + from) * width);
      }
    });
  }
};
