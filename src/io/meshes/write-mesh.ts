import { extname } from "node:path";
import { InputError } from "../../errors.js";
import { nodeCount, pointAt, type Mesh } from "../../mesh/mesh.js";
import { appendLines, writeAtomically, type Append } from "../files.js";
import { writeVtk, writeVtu } from "./vtk.js";

/** A text format: what comes before the vertices, between them and the triangles, and after those. */
interface Layout {
  frame(nodes: number, triangles: number): [string, string, string];
  vertex(point: string, i: number): string;
  triangle(nodes: readonly number[], t: number): string;
}

const fromOne = (nodes: readonly number[]) => nodes.map((node) => node + 1).join(" ");
const bare = { vertex: (point: string) => point, triangle: (nodes: readonly number[]) => `3 ${nodes.join(" ")}` };

const asText = (layout: Layout) => async (append: Append, mesh: Mesh) => {
  const [nodes, triangles] = [nodeCount(mesh), mesh.triangles.length / 3];
  const [before, between, after] = layout.frame(nodes, triangles);
  append(before);
  await appendLines(append, nodes, (i) => layout.vertex(pointAt(mesh.vertices, i).join(" "), i));
  append(between);
  await appendLines(append, triangles, (t) => layout.triangle(pointAt(mesh.triangles, t), t));
  append(after);
};

const WRITERS = new Map<string, (append: Append, mesh: Mesh) => Promise<void>>(
  Object.entries({
    ".obj": asText({
      frame: () => ["", "", ""],
      vertex: (point) => `v ${point}`,
      triangle: (nodes) => `f ${fromOne(nodes)}`,
    }),
    ".off": asText({ ...bare, frame: (nodes, triangles) => [`OFF\n${nodes} ${triangles} 0\n`, "", ""] }),
    ".ply": asText({
      ...bare,
      frame: (nodes, triangles) => [
        `ply\nformat ascii 1.0\nelement vertex ${nodes}\nproperty double x\nproperty double y\nproperty double z\n` +
          `element face ${triangles}\nproperty list uchar int vertex_indices\nend_header\n`,
        "",
        "",
      ],
    }),
    ".msh": asText({
      frame: (nodes, triangles) => [
        `$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n${nodes}\n`,
        `$EndNodes\n$Elements\n${triangles}\n`,
        "$EndElements\n",
      ],
      vertex: (point, i) => `${i + 1} ${point}`,
      triangle: (nodes, t) => `${t + 1} 2 2 1 1 ${fromOne(nodes)}`,
    }),
    ".vtk": writeVtk,
    ".vtu": writeVtu,
  }),
);

export const MESH_EXTENSIONS = [...WRITERS.keys()];

/** What fills a file of that name with a mesh. */
export function meshWriter(path: string): (append: Append, mesh: Mesh) => Promise<void> {
  const write = WRITERS.get(extname(path).toLowerCase() || ".obj");
  if (write) return write;
  throw new InputError(`Cannot write ${path}: the name of a mesh must end in ${MESH_EXTENSIONS.join(", ")}.`);
}

/** Writes an OBJ, OFF, PLY, Gmsh or VTK file, by its extension, with every digit. */
export async function writeMesh(path: string, mesh: Mesh): Promise<void> {
  const write = meshWriter(path);
  await writeAtomically([path, (append) => write(append, mesh)]);
}
