import { extname } from "node:path";
import { InputError } from "../../errors.js";
import { cellCount, isVolume, nodeCount, pointAt, type CellMesh, type Mesh, type VolumeMesh } from "../../mesh/mesh.js";
import { listedCell } from "../../mesh/orientation.js";
import { appendLines, writeAtomically, type Append } from "../files.js";
import { writeVtk, writeVtu } from "./vtk.js";

/** A text format: what comes before the vertices, between them and the cells, and after those. */
interface Layout {
  frame(nodes: number, cells: number): [string, string, string];
  vertex(point: string, i: number): string;
  cell(nodes: readonly number[], t: number): string;
}

const fromOne = (nodes: readonly number[]) => nodes.map((node) => node + 1).join(" ");
const bare = { vertex: (point: string) => point, cell: (nodes: readonly number[]) => `3 ${nodes.join(" ")}` };

const asText = (layout: Layout) => async (append: Append, mesh: CellMesh) => {
  const [nodes, cells] = [nodeCount(mesh), cellCount(mesh)];
  const [before, between, after] = layout.frame(nodes, cells);
  append(before);
  await appendLines(append, nodes, (i) => layout.vertex(pointAt(mesh.vertices, i).join(" "), i));
  append(between);
  await appendLines(append, cells, (t) => layout.cell(listedCell(mesh, t), t));
  append(after);
};

const WRITERS = new Map<string, (append: Append, mesh: CellMesh) => Promise<void>>(
  Object.entries({
    ".obj": asText({
      frame: () => ["", "", ""],
      vertex: (point) => `v ${point}`,
      cell: (nodes) => `f ${fromOne(nodes)}`,
    }),
    ".off": asText({ ...bare, frame: (nodes, cells) => [`OFF\n${nodes} ${cells} 0\n`, "", ""] }),
    ".ply": asText({
      ...bare,
      frame: (nodes, cells) => [
        `ply\nformat ascii 1.0\nelement vertex ${nodes}\nproperty double x\nproperty double y\nproperty double z\n` +
          `element face ${cells}\nproperty list uchar int vertex_indices\nend_header\n`,
        "",
        "",
      ],
    }),
    ".msh": asText({
      frame: (nodes, cells) => [
        `$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n${nodes}\n`,
        `$EndNodes\n$Elements\n${cells}\n`,
        "$EndElements\n",
      ],
      vertex: (point, i) => `${i + 1} ${point}`,
      cell: (nodes, t) => `${t + 1} ${nodes.length === 4 ? 4 : 2} 2 1 1 ${fromOne(nodes)}`,
    }),
    ".vtk": writeVtk,
    ".vtu": writeVtu,
  }),
);

export const MESH_EXTENSIONS = [...WRITERS.keys()];

const FOR_VOLUMES = [".msh", ".vtk", ".vtu"];

/** What fills a file of that name with a mesh. */
export function meshWriter(path: string): (append: Append, mesh: CellMesh) => Promise<void> {
  const extension = extname(path).toLowerCase() || ".obj";
  const write = WRITERS.get(extension);
  if (!write)
    throw new InputError(`Cannot write ${path}: the name of a mesh must end in ${MESH_EXTENSIONS.join(", ")}.`);
  return async (append, mesh) => {
    if (isVolume(mesh) && !FOR_VOLUMES.includes(extension))
      throw new InputError(
        `Cannot write ${path}: ${extension} files hold no tetrahedra. Use ${FOR_VOLUMES.join(", ")}.`,
      );
    await write(append, mesh);
  };
}

/** Writes an OBJ, OFF, PLY, Gmsh or VTK file, by its extension, with every digit. Only the last two hold a volume. */
export async function writeMesh(path: string, mesh: Mesh | VolumeMesh): Promise<void> {
  const write = meshWriter(path);
  await writeAtomically([path, (append) => write(append, mesh)]);
}
