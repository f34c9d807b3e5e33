import { quote } from "../cells.js";
import type { Cursor, Scalar } from "./cursor.js";
import { MeshBuilder, type MeshInFile } from "./mesh-builder.js";

// prettier-ignore
const TYPES = new Map<string, Scalar>(Object.entries({
  char: "int8", uchar: "uint8", short: "int16", ushort: "uint16", int: "int32", uint: "uint32", float: "float32",
  double: "float64",
} as const).flatMap(([name, type]) => [[name, type], [type, type]]));

const FORMATS = new Map<string, Cursor["binary"]>([
  ["ascii", undefined],
  ["binary_little_endian", "little"],
  ["binary_big_endian", "big"],
]);

interface Element {
  readonly name: string;
  readonly count: number;
  /** A list has the type of its `length`. */
  readonly properties: { name: string; type: Scalar; length?: Scalar }[];
}

function readHeader(cursor: Cursor): Element[] {
  const elements: Element[] = [];
  const typeOf = (name: string) => TYPES.get(name) ?? cursor.refuse(`there is no type ${quote(name ?? "")}.`);
  let format = "";
  cursor.line();
  for (let line; (line = cursor.line()) !== "end_header";) {
    const [keyword, ...words] = line.split(/\s+/);
    const properties = elements.at(-1)?.properties;
    if (keyword === "format" && FORMATS.has(words[0])) format = words[0];
    else if (keyword === "element")
      elements.push({ name: words[0], count: cursor.count(Number(words[1]), `of ${words[0]}`), properties: [] });
    else if (keyword === "property" && properties && words[0] === "list")
      properties.push({ name: words[3], length: typeOf(words[1]), type: typeOf(words[2]) });
    else if (keyword === "property" && properties) properties.push({ name: words[1], type: typeOf(words[0]) });
    else if (keyword !== "comment" && keyword !== "obj_info")
      cursor.refuse(line === "" ? "the header does not end." : `${quote(line)} is no line of a PLY header.`);
  }
  if (format === "") cursor.refuse("the header gives no format.");
  cursor.binary = FORMATS.get(format);
  return elements;
}

/** The Stanford format, as text or binary. */
export function readPly(cursor: Cursor): MeshInFile {
  const builder = new MeshBuilder(cursor.name, 0);
  for (const { name, count, properties } of readHeader(cursor)) {
    const axes = ["x", "y", "z"].map((axis) => properties.findIndex((property) => property.name === axis));
    const corners = properties.findIndex((property) => /^vertex_ind(ex|ices)$/.test(property.name));
    if (name === "vertex" && Math.min(axes[0], axes[1]) < 0) cursor.refuse("the vertices lack x or y.");
    if (name === "face" && corners < 0 && count > 0) cursor.refuse("the faces lack vertex_indices.");
    for (let k = 0; k < count && properties.length > 0; k++) {
      const values = properties.map(({ type, length }) => cursor.numbers(length ? cursor.number(length) : 1, type));
      if (name === "vertex") builder.vertex(axes.map((axis) => (axis < 0 ? 0 : values[axis][0])));
      else if (name === "face") builder.face(values[corners]);
    }
  }
  if (cursor.peek() !== "") cursor.refuse("the file holds more than its header claims.");
  return builder.finish();
}
