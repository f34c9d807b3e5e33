import { quote } from "../cells.js";
import type { Cursor } from "./cursor.js";
import { MeshBuilder, type MeshInFile } from "./mesh-builder.js";

/** For each type of element, its nodes and how many of them are the corners of a face. */
// prettier-ignore
const ELEMENTS: Record<number, [nodes: number, corners: number] | undefined> = {
  15: [1, 0], 1: [2, 0], 8: [3, 0], 26: [4, 0], 27: [5, 0], 28: [6, 0],
  2: [3, 3], 9: [6, 3], 20: [9, 3], 21: [10, 3], 22: [12, 3], 23: [15, 3], 24: [15, 3], 25: [21, 3],
  3: [4, 4], 16: [8, 4], 10: [9, 4], 36: [16, 4], 37: [25, 4],
};
/** The nodes of each type of tetrahedron. The corners come first. */
const TETRAHEDRA: Record<number, number | undefined> = { 4: 4, 11: 10, 29: 20, 30: 35, 31: 56 };
const OTHER_SOLIDS = { hexahedra: [5, 12, 17, 92, 93], prisms: [6, 13, 18, 90, 91], pyramids: [7, 14, 19, 118, 119] };

class GmshReader {
  readonly builder: MeshBuilder;
  private readonly places = new Map<number, number>();
  private readonly faces = new Set<string>();
  private readonly solids = new Set<string>();

  constructor(private readonly cursor: Cursor) {
    this.builder = new MeshBuilder(cursor.name, 1);
  }

  nodes2(): void {
    const { cursor } = this;
    for (let left = cursor.count(Number(cursor.line()), "nodes"); left > 0; left--)
      this.node(cursor.number("int32"), 0);
  }

  elements2(): void {
    const { cursor } = this;
    for (let left = cursor.count(Number(cursor.line()), "elements"); left > 0;) {
      // A binary file gives the type once for a run of elements, and a text file after each one's number.
      const head = cursor.numbers(3, "int32");
      const [type, run, tags] = cursor.binary ? head : [head[1], 1, head[2]];
      for (let k = cursor.count(run, "elements"); k > 0; k--, left--) {
        cursor.numbers(tags + (cursor.binary ? 1 : 0), "int32");
        this.element(type, "int32");
      }
    }
  }

  /** Version 4 lists nodes and elements in blocks, one for each entity. */
  blocks4(what: "nodes" | "elements"): void {
    const { cursor } = this;
    const [blocks, total] = cursor.numbers(4, "uint64");
    cursor.count(total, what);
    for (let left = cursor.count(blocks, "blocks"); left > 0; left--) {
      const [dimension, , kind] = cursor.numbers(3, "int32");
      const length = cursor.count(cursor.number("uint64"), what);
      const tags: number[] = [];
      while (tags.length < length) {
        tags.push(cursor.number("uint64"));
        if (what === "elements") this.element(kind, "uint64");
      }
      if (what === "nodes") for (const tag of tags) this.node(tag, kind ? dimension : 0);
    }
  }

  private node(tag: number, parameters: number): void {
    if (this.places.has(tag)) this.cursor.refuse(`there are two nodes numbered ${tag}.`);
    this.places.set(tag, this.builder.nodes);
    this.builder.vertex(this.cursor.numbers(3 + Math.max(0, parameters), "float64"));
  }

  private element(type: number, tagType: "int32" | "uint64"): void {
    const { cursor } = this;
    const solid = TETRAHEDRA[type];
    const [nodes, corners] = solid ? [solid, 4] : (ELEMENTS[type] ?? this.refuseType(type));
    const tags = cursor.numbers(nodes, tagType).slice(0, corners);
    // Version 2 lists an element once for each physical group that it belongs to.
    const seen = solid ? this.solids : this.faces;
    if (corners === 0 || (tagType === "int32" && seen.size === seen.add(tags.join()).size)) return;
    const places = tags.map((tag) => this.places.get(tag) ?? cursor.refuse(`node ${tag} is not listed.`));
    this.builder[solid ? "tetrahedron" : "face"](places);
  }

  private refuseType(type: number): never {
    const [name] = Object.entries(OTHER_SOLIDS).find(([, types]) => types.includes(type)) ?? [];
    return this.cursor.refuse(
      name
        ? `the mesh has ${name}, and a volume must be of tetrahedra alone. Mesh it again without Recombine.`
        : `elements of type ${type} are not known.`,
    );
  }
}

/** Gmsh's formats 2.2 and 4.1, as text or binary. Of a curved element the corners are taken. */
export function readGmsh(cursor: Cursor): MeshInFile {
  const reader = new GmshReader(cursor);
  let isOld = false;
  for (let line; (line = cursor.line()) !== ""; cursor.skipPast(`$End${line.slice(1)}`)) {
    if (!line.startsWith("$")) cursor.refuse(`a section is expected, and there is ${quote(line)}.`);
    if (line === "$MeshFormat") {
      const [version, binary, size] = cursor.line().split(/\s+/);
      isOld = /^2(\.[012])?$/.test(version);
      if ((!isOld && version !== "4.1") || (binary === "1" && size !== "8"))
        cursor.refuse(`the format is ${quote(version)}, and 2.2 and 4.1 can be read. Save it with gmsh -format msh41.`);
      cursor.binary = binary === "1" ? "little" : undefined;
      if (cursor.binary && cursor.number("int32") !== 1) cursor.binary = "big";
    } else if (line === "$Nodes" || line === "$Elements") {
      if (isOld) reader[line === "$Nodes" ? "nodes2" : "elements2"]();
      else reader.blocks4(line === "$Nodes" ? "nodes" : "elements");
      if (!cursor.peek().startsWith("$End")) cursor.refuse(`${line} does not end where it claims to.`);
    }
  }
  return reader.builder.finish();
}
