import { cellCount, cornerCount, pointAt, type CellMesh } from "../../mesh/mesh.js";
import { listedCell } from "../../mesh/orientation.js";
import { appendLines, type Append } from "../files.js";

/** Values at the nodes. A name has no spaces or marks that would need escaping. */
export interface NodeArrays {
  readonly count: number;
  at(k: number): [name: string, values: Float64Array];
}

const NONE: NodeArrays = { count: 0, at: () => ["", new Float64Array(0)] };
/** By the number of corners. */
const CELL_TYPES = { 1: 1, 2: 3, 3: 5, 4: 10 };

/** Without cells, each point is one. */
type Drawable = CellMesh | { readonly vertices: Float64Array; readonly segments?: Int32Array };

function cellsIn(mesh: Drawable): {
  cells: number;
  corners: keyof typeof CELL_TYPES;
  cell: (t: number) => readonly number[];
} {
  if ("triangles" in mesh || "tetrahedra" in mesh)
    return { cells: cellCount(mesh), corners: cornerCount(mesh), cell: (t) => listedCell(mesh, t) };
  const { vertices, segments } = mesh;
  if (segments) return { cells: segments.length / 2, corners: 2, cell: (t) => [segments[2 * t], segments[2 * t + 1]] };
  return { cells: vertices.length / 3, corners: 1, cell: (t) => [t] };
}

function listsOf(append: Append, mesh: Drawable, signal?: AbortSignal) {
  const [nodes, { cells, corners, cell }] = [mesh.vertices.length / 3, cellsIn(mesh)];
  return {
    nodes,
    cells,
    corners,
    cell,
    ofNodes: (line: (i: number) => unknown) => appendLines(append, nodes, (i) => String(line(i)), signal),
    ofCells: (line: (t: number) => unknown) => appendLines(append, cells, (t) => String(line(t)), signal),
  };
}

/** VTK's legacy format. */
export async function writeVtk(append: Append, mesh: Drawable, arrays = NONE, signal?: AbortSignal): Promise<void> {
  const { nodes, cells, corners, cell, ofNodes, ofCells } = listsOf(append, mesh, signal);
  append(`# vtk DataFile Version 3.0\nWhittle\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS ${nodes} double\n`);
  await ofNodes((i) => pointAt(mesh.vertices, i).join(" "));
  append(`CELLS ${cells} ${(corners + 1) * cells}\n`);
  await ofCells((t) => `${corners} ${cell(t).join(" ")}`);
  append(`CELL_TYPES ${cells}\n`);
  await ofCells(() => CELL_TYPES[corners]);
  if (arrays.count > 0) append(`POINT_DATA ${nodes}\nFIELD values ${arrays.count}\n`);
  for (let k = 0; k < arrays.count; k++) {
    const [name, values] = arrays.at(k);
    append(`${name} 1 ${nodes} double\n`);
    await ofNodes((i) => values[i]);
  }
}

/** VTK's XML format. */
export async function writeVtu(append: Append, mesh: Drawable, arrays = NONE, signal?: AbortSignal): Promise<void> {
  const { nodes, cells, corners, cell, ofNodes, ofCells } = listsOf(append, mesh, signal);
  async function array(attributes: string, fill: () => Promise<void>): Promise<void> {
    append(`<DataArray ${attributes} format="ascii">\n`);
    await fill();
    append("</DataArray>\n");
  }
  append(`<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="0.1">\n<UnstructuredGrid>\n`);
  append(`<Piece NumberOfPoints="${nodes}" NumberOfCells="${cells}">\n<Points>\n`);
  await array(`type="Float64" Name="Points" NumberOfComponents="3"`, () =>
    ofNodes((i) => pointAt(mesh.vertices, i).join(" ")),
  );
  append("</Points>\n<Cells>\n");
  await array(`type="Int32" Name="connectivity"`, () => ofCells((t) => cell(t).join(" ")));
  await array(`type="Int32" Name="offsets"`, () => ofCells((t) => corners * (t + 1)));
  await array(`type="UInt8" Name="types"`, () => ofCells(() => CELL_TYPES[corners]));
  append("</Cells>\n<PointData>\n");
  for (let k = 0; k < arrays.count; k++) {
    const [name, values] = arrays.at(k);
    await array(`type="Float64" Name="${name}"`, () => ofNodes((i) => values[i]));
  }
  append("</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
}
