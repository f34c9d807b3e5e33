import { InputError } from "../errors.js";
import { checkMesh, nodeCount, pointAt, type Mesh } from "../mesh/mesh.js";
import { parseNumber, quote } from "./cells.js";
import { NumberList } from "./column-builder.js";
import { appendLines, forEachLine, writeAtomically } from "./files.js";

/** The statements of the format that say nothing about vertices or faces. */
const IGNORED = new Set(["", "vt", "vn", "vp", "o", "g", "s", "l", "p", "mg", "usemtl", "mtllib"]);

/** Reads a Wavefront OBJ file. Nodes keep their order, and a polygon becomes a fan of triangles. */
export async function readMesh(path: string): Promise<Mesh> {
  const [vertices, triangles] = [new NumberList(), new NumberList()];
  await forEachLine(path, (line, number) => {
    const refuse = (problem: string) => new InputError(`${path}, line ${number}: ${problem}`);
    const [keyword, ...words] = line.replace(/\s*#.*/, "").split(/\s+/);
    if (keyword === "v") {
      const point = words.map(parseNumber);
      if (point.length < 3 || point.some(Number.isNaN))
        throw refuse(`a vertex needs three numbers, not ${quote(line)}.`);
      for (const x of point.slice(0, 3)) vertices.push(x);
    } else if (keyword === "f") {
      const corners = words.map((word) => (/^-?[1-9]\d{0,8}(\/|$)/.test(word) ? parseInt(word, 10) : NaN));
      if (corners.length < 3 || corners.some(Number.isNaN)) {
        throw refuse(`a face needs three vertex numbers, counted from 1, not ${quote(line)}.`);
      }
      const nodes = corners.map((corner) => (corner > 0 ? corner - 1 : vertices.length / 3 + corner));
      for (let k = 2; k < nodes.length; k++)
        for (const node of [nodes[0], nodes[k - 1], nodes[k]]) triangles.push(node);
    } else if (!IGNORED.has(keyword)) {
      throw refuse(`${quote(line)} is no statement of an OBJ mesh.`);
    }
  });
  const mesh = { vertices: vertices.toArray(), triangles: triangles.into(new Int32Array(triangles.length)) };
  checkMesh(mesh, path, 1);
  return mesh;
}

/** Writes a Wavefront OBJ file, with every digit. */
export function writeMesh(path: string, mesh: Mesh): Promise<void> {
  return writeAtomically([
    path,
    async (append) => {
      await appendLines(append, nodeCount(mesh), (i) => `v ${pointAt(mesh.vertices, i).join(" ")}`);
      const face = (t: number) => pointAt(mesh.triangles, t).map((node) => node + 1);
      await appendLines(append, mesh.triangles.length / 3, (t) => `f ${face(t).join(" ")}`);
    },
  ]);
}
