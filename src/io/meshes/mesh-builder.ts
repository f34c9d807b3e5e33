import { InputError } from "../../errors.js";
import { submesh } from "../../mesh/carve.js";
import { checkMesh, isVolume, type CellMesh } from "../../mesh/mesh.js";
import { counted } from "../../words.js";
import { LIMITS, requireWithin } from "../limits.js";
import { NumberList } from "../number-list.js";

/** A mesh as a file gives it, and what was changed to make it one that finite elements can use. */
export interface MeshInFile {
  readonly mesh: CellMesh;
  readonly notes: readonly string[];
}

/** Gathers the vertices, the faces and the tetrahedra of a file. Its messages count them from `base`. */
export class MeshBuilder {
  private readonly vertices = new NumberList();
  private readonly triangles = new NumberList();
  private readonly tetrahedra = new NumberList();

  constructor(
    private readonly name: string,
    private readonly base: number,
  ) {}

  get nodes(): number {
    return this.vertices.length / 3;
  }

  vertex(point: readonly number[]): void {
    if (this.nodes >= LIMITS.meshNodes) requireWithin(this.name, this.nodes + 1, LIMITS.meshNodes, "vertices");
    for (let axis = 0; axis < 3; axis++) this.vertices.push(point[axis]);
  }

  /** A polygon, whose nodes count from 0, becomes a fan of triangles. */
  face(nodes: readonly number[]): void {
    if (nodes.length < 3 || !nodes.every((node) => Number.isInteger(node) && Math.abs(node) < 2 ** 31))
      throw new InputError(
        `${this.name}: a face needs three vertex numbers, and one has "${nodes.slice(0, 9).join(" ")}".`,
      );
    for (let k = 2; k < nodes.length; k++)
      for (const node of [nodes[0], nodes[k - 1], nodes[k]]) this.triangles.push(node);
    if (this.triangles.length > 9 * LIMITS.meshNodes)
      requireWithin(this.name, this.triangles.length / 3, 3 * LIMITS.meshNodes, "triangles");
  }

  /** Its nodes count from 0. */
  tetrahedron(nodes: readonly number[]): void {
    for (const node of nodes) this.tetrahedra.push(node);
    if (this.tetrahedra.length > 12 * LIMITS.meshNodes)
      requireWithin(this.name, this.tetrahedra.length / 4, 3 * LIMITS.meshNodes, "tetrahedra");
  }

  /** Leaves out a volume's faces, and the vertices that no cell uses. The others keep their order. */
  finish(): MeshInFile {
    const vertices = this.vertices.toArray();
    const listed = (cells: NumberList) => cells.into(new Int32Array(cells.length));
    const whole: CellMesh =
      this.tetrahedra.length > 0
        ? { vertices, tetrahedra: listed(this.tetrahedra) }
        : { vertices, triangles: listed(this.triangles) };
    const used = checkMesh(whole, this.name, this.base, "may have unused vertices");
    const unused = used.length - used.reduce((sum, isUsed) => sum + isUsed, 0);
    if (unused === 0) return { mesh: whole, notes: [] };
    const note = `${this.name} has ${counted(unused, "node")} of no ${isVolume(whole) ? "tetrahedron" : "triangle"}. The others are numbered without them.`;
    return { mesh: submesh(whole, () => true), notes: [note] };
  }
}
