import { cellCount, cornerCount, nodeCount, pointAt, type CellMesh } from "../../mesh/mesh.js";
import { listedCell } from "../../mesh/orientation.js";
import { appendLines, type Append } from "../files.js";

/** Values at the nodes. A name has no spaces or marks that would need escaping. */
export interface NodeArrays {
  readonly count: number;
  at(k: number): [name: string, values: Float64Array];
}

const NONE: NodeArrays = { count: 0, at: () => ["", new Float64Array(0)] };
/** By the number of corners. */
const CELL_TYPES = { 3: 5, 4: 10 };

function listsOf(append: Append, mesh: CellMesh, signal?: AbortSignal) {
  const [nodes, cells, corners] = [nodeCount(mesh), cellCount(mesh), cornerCount(mesh)];
  return {
    nodes,
    cells,
    corners,
    ofNodes: (line: (i: number) => unknown) => appendLines(append, nodes, (i) => String(line(i)), signal),
    ofCells: (line: (t: number) => unknown) => appendLines(append, cells, (t) => String(line(t)), signal),
  };
}

/** VTK's legacy format. */
export async function writeVtk(append: Append, mesh: CellMesh, arrays = NONE, signal?: AbortSignal): Promise<void> {
  const { nodes, cells, corners, ofNodes, ofCells } = listsOf(append, mesh, signal);
  append(`# vtk DataFile Version 3.0\nWhittle\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS ${nodes} double\n`);
  await ofNodes((i) => pointAt(mesh.vertices, i).join(" "));
  append(`CELLS ${cells} ${(corners + 1) * cells}\n`);
  await ofCells((t) => `${corners} ${listedCell(mesh, t).join(" ")}`);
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
export async function writeVtu(append: Append, mesh: CellMesh, arrays = NONE, signal?: AbortSignal): Promise<void> {
  const { nodes, cells, corners, ofNodes, ofCells } = listsOf(append, mesh, signal);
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
  await array(`type="Int32" Name="connectivity"`, () => ofCells((t) => listedCell(mesh, t).join(" ")));
  await array(`type="Int32" Name="offsets"`, () => ofCells((t) => corners * (t + 1)));
  await array(`type="UInt8" Name="types"`, () => ofCells(() => CELL_TYPES[corners]));
  append("</Cells>\n<PointData>\n");
  for (let k = 0; k < arrays.count; k++) {
    const [name, values] = arrays.at(k);
    await array(`type="Float64" Name="${name}"`, () => ofNodes((i) => values[i]));
  }
  append("</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
}
