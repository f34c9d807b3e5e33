import { InputError } from "../../errors.js";
import { parseNumber, quote } from "../cells.js";
import type { InputFile } from "../input-file.js";
import { LIMITS, requireWithin } from "../limits.js";
import { forEachLine } from "../text.js";
import { MeshBuilder, type MeshInFile } from "./mesh-builder.js";

export const OFF_KEYWORD = /^(ST)?C?N?OFF/;

/** Geomview's format. Colours and normals after a vertex or a face are passed over. */
export async function readOff(file: InputFile): Promise<MeshInFile> {
  const builder = new MeshBuilder(file.name, 0);
  let claimed: number[] | undefined;
  let faces = 0;
  await forEachLine(file, (whole, number) => {
    const line = whole
      .split("#")[0]
      .replace(claimed ? "" : OFF_KEYWORD, "")
      .trim();
    if (line === "") return;
    const numbers = line.split(/\s+/).map(parseNumber);
    const expect = (count: number, what: string) => {
      if (!(numbers.length >= count) || numbers.slice(0, count).some(Number.isNaN))
        throw new InputError(`${file.name}, line ${number}: ${what} is expected, and there is ${quote(line)}.`);
    };
    if (!claimed) {
      expect(2, "the number of vertices and faces");
      requireWithin(file.name, (claimed = numbers)[0], LIMITS.meshNodes, "vertices");
    } else if (builder.nodes < claimed[0]) {
      expect(3, "a vertex");
      builder.vertex(numbers);
    } else {
      expect(faces++ < claimed[1] ? numbers[0] + 1 : Infinity, faces > claimed[1] ? "the end" : "a face");
      builder.face(numbers.slice(1, numbers[0] + 1));
    }
  });
  if (claimed && faces < claimed[1])
    throw new InputError(`${file.name} claims ${claimed[1]} faces and holds ${faces}. Is it cut short?`);
  return builder.finish();
}
