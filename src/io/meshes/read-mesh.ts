import { InputError } from "../../errors.js";
import { isVolume, type Mesh, type VolumeMesh } from "../../mesh/mesh.js";
import { firstBytes, wholeContent, withSpool } from "../input-file.js";
import { markedEncoding, textOf } from "../text.js";
import { Cursor } from "./cursor.js";
import { readGmsh } from "./gmsh.js";
import type { MeshInFile } from "./mesh-builder.js";
import { readObj } from "./obj.js";
import { OFF_KEYWORD, readOff } from "./off.js";
import { readPly } from "./ply.js";

/** The format is told by the file's first word, whatever its name. */
export function readMeshFile(path: string): Promise<MeshInFile> {
  return withSpool(async (spool) => {
    const file = await spool.file(path);
    const encoding = markedEncoding(await firstBytes(textOf(file), 4));
    const lines = (await firstBytes(textOf(file, encoding), 1 << 16)).toString().split(/[\r\n]/);
    const first = lines.map((line) => line.trim()).find((line) => line !== "" && !line.startsWith("#")) ?? "";
    if (first !== "ply" && !first.startsWith("$"))
      return OFF_KEYWORD.test(first) || /^\d+\s+\d+\s+\d+$/.test(first) ? readOff(file) : readObj(file);
    const bytes = await wholeContent(file, undefined, textOf(file, encoding));
    const cursor = new Cursor(file.name, bytes.subarray(encoding === "utf-8" ? 3 : 0));
    return first === "ply" ? readPly(cursor) : readGmsh(cursor);
  });
}

/**
 * Reads a Gmsh, OBJ, PLY or OFF file. A polygon becomes a fan of triangles. Vertices keep their order, but those of no
 * triangle are left out.
 */
export async function readMesh(path: string): Promise<Mesh> {
  const { mesh } = await readMeshFile(path);
  if (isVolume(mesh)) throw new InputError(`${path} is a mesh of tetrahedra. Read it with readVolumeMesh.`);
  return mesh;
}

/** Reads the tetrahedra of a Gmsh file. Vertices keep their order, but those of no tetrahedron are left out. */
export async function readVolumeMesh(path: string): Promise<VolumeMesh> {
  const { mesh } = await readMeshFile(path);
  if (!isVolume(mesh)) throw new InputError(`${path} has no tetrahedra. Read its triangles with readMesh.`);
  return mesh;
}
