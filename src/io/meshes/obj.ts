import { InputError } from "../../errors.js";
import { parseNumber, quote } from "../cells.js";
import type { InputFile } from "../input-file.js";
import { forEachLine } from "../text.js";
import { MeshBuilder, type MeshInFile } from "./mesh-builder.js";

/** The statements of the format that say nothing about vertices or faces. */
const IGNORED = new Set(["", "vt", "vn", "vp", "o", "g", "s", "l", "p", "mg", "usemtl", "mtllib"]);

/** Wavefront's format. */
export async function readObj(file: InputFile): Promise<MeshInFile> {
  const builder = new MeshBuilder(file.name, 1);
  let unfinished = "";
  await forEachLine(file, (part, number) => {
    const line = unfinished + part.split("#")[0].trimEnd();
    unfinished = /^[vf]\s.*\\$/.test(line) && line.length < 1e5 ? `${line.slice(0, -1)} ` : "";
    if (unfinished) return;
    const refuse = (problem: string) => new InputError(`${file.name}, line ${number}: ${problem}`);
    const [keyword, ...words] = line.trim().split(/\s+/);
    if (keyword === "v") {
      const point = words.map(parseNumber);
      if (point.length < 3 || point.some(Number.isNaN))
        throw refuse(`a vertex needs three numbers, not ${quote(line)}.`);
      builder.vertex(point);
    } else if (keyword === "f") {
      const corners = words.map((word) => (/^-?[1-9]\d{0,8}(\/|$)/.test(word) ? parseInt(word, 10) : NaN));
      if (corners.length < 3 || corners.some(Number.isNaN))
        throw refuse(`a face needs three vertex numbers, counted from 1, not ${quote(line)}.`);
      builder.face(corners.map((corner) => (corner > 0 ? corner - 1 : builder.nodes + corner)));
    } else if (!IGNORED.has(keyword)) {
      throw refuse(`${quote(line)} is no statement of an OBJ mesh. Gmsh, OBJ, PLY and OFF files can be read.`);
    }
  });
  return builder.finish();
}
