import { nodeCount, pointAt, type Mesh } from "../../mesh/mesh.js";
import { appendLines, type Append } from "../files.js";

/** Values at the nodes. A name has no spaces or marks that would need escaping. */
export interface NodeArrays {
  readonly count: number;
  at(k: number): [name: string, values: Float64Array];
}

const NONE: NodeArrays = { count: 0, at: () => ["", new Float64Array(0)] };
const TRIANGLE = 5;

function listsOf(append: Append, mesh: Mesh, signal?: AbortSignal) {
  const [nodes, cells] = [nodeCount(mesh), mesh.triangles.length / 3];
  return {
    nodes,
    cells,
    ofNodes: (line: (i: number) => unknown) => appendLines(append, nodes, (i) => String(line(i)), signal),
    ofCells: (line: (t: number) => unknown) => appendLines(append, cells, (t) => String(line(t)), signal),
  };
}

/** VTK's legacy format. */
export async function writeVtk(append: Append, mesh: Mesh, arrays = NONE, signal?: AbortSignal): Promise<void> {
  const { nodes, cells, ofNodes, ofCells } = listsOf(append, mesh, signal);
  append(`# vtk DataFile Version 3.0\nWhittle\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS ${nodes} double\n`);
  await ofNodes((i) => pointAt(mesh.vertices, i).join(" "));
  append(`CELLS ${cells} ${4 * cells}\n`);
  await ofCells((t) => `3 ${pointAt(mesh.triangles, t).join(" ")}`);
  append(`CELL_TYPES ${cells}\n`);
  await ofCells(() => TRIANGLE);
  if (arrays.count > 0) append(`POINT_DATA ${nodes}\nFIELD values ${arrays.count}\n`);
  for (let k = 0; k < arrays.count; k++) {
    const [name, values] = arrays.at(k);
    append(`${name} 1 ${nodes} double\n`);
    await ofNodes((i) => values[i]);
  }
}

/** VTK's XML format. */
export async function writeVtu(append: Append, mesh: Mesh, arrays = NONE, signal?: AbortSignal): Promise<void> {
  const { nodes, cells, ofNodes, ofCells } = listsOf(append, mesh, signal);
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
  await array(`type="Int32" Name="connectivity"`, () => ofCells((t) => pointAt(mesh.triangles, t).join(" ")));
  await array(`type="Int32" Name="offsets"`, () => ofCells((t) => 3 * t + 3));
  await array(`type="UInt8" Name="types"`, () => ofCells(() => TRIANGLE));
  append("</Cells>\n<PointData>\n");
  for (let k = 0; k < arrays.count; k++) {
    const [name, values] = arrays.at(k);
    await array(`type="Float64" Name="${name}"`, () => ofNodes((i) => values[i]));
  }
  append("</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
}
