import { extname } from "node:path";
import { InputError } from "../../errors.js";
import type { PointSet } from "../../inverse/problem.js";
import { vectorOf } from "../../inverse/target.js";
import { appendLines, writeAtomically, type Append } from "../../io/files.js";
import { writeVtk, writeVtu } from "../../io/meshes/vtk.js";
import { formatOf } from "../../io/sheets/sheet-formats.js";
import { pointAt } from "../../mesh/mesh.js";
import { simplicesOf, type SimplexMesh } from "../../mesh/simplices.js";
import { pointsOf } from "../arguments.js";

type Columns = readonly [name: string, values: Float64Array][];

const leadingOf = (vertices?: Float64Array) => (vertices ? ["node", "x", "y", "z"] : ["node"]);

async function writeTable(append: Append, columns: Columns, vertices?: Float64Array): Promise<void> {
  append(`${[...leadingOf(vertices), ...columns.map(([name]) => name)].join()}\n`);
  const cells = (i: number) => columns.map(([, values]) => (Number.isNaN(values[i]) ? "" : values[i]));
  await appendLines(append, columns[0][1].length, (i) =>
    [i, ...(vertices ? pointAt(vertices, i) : []), ...cells(i)].join(),
  );
}

/** Writes values at the nodes of a mesh or at points, to a .csv, .vtk or .vtu file. CSV needs no mesh. */
export async function writeFields(
  path: string,
  fields: Readonly<Record<string, ArrayLike<number>>>,
  mesh?: SimplexMesh | PointSet,
): Promise<void> {
  const format = formatOf(String(path), ["csv", "vtk"]);
  const columns: Columns = Object.entries(fields ?? {}).map(([name, values]) => [name, vectorOf(name, values)]);
  if (columns.length === 0) throw new InputError("Give some fields to write, such as { mean, sd }.");
  const vertices = mesh && pointsOf("The mesh's vertices", mesh.vertices);
  const nodes = vertices ? vertices.length / 3 : columns[0][1].length;
  for (const [name, { length }] of columns) {
    if (!/^\w+$/.test(name))
      throw new InputError(`A field's name may have only letters, digits and _, unlike "${name}".`);
    if (format === "csv" && leadingOf(vertices).includes(name))
      throw new InputError(`The table has a column ${name} of its own. Give the field another name.`);
    if (length !== nodes) throw new InputError(`${name} has ${length} numbers, and there are ${nodes} nodes.`);
  }
  if (format === "csv") return writeAtomically([path, (append) => writeTable(append, columns, vertices)]);
  if (!mesh)
    throw new InputError(`Cannot write ${path}: VTK needs a mesh. Give the problem one, or write a .csv file.`);
  if (["segments", "triangles", "tetrahedra"].some((cells) => cells in mesh)) simplicesOf(mesh as SimplexMesh);
  const write = extname(path).toLowerCase() === ".vtu" ? writeVtu : writeVtk;
  return writeAtomically([path, (append) => write(append, mesh, { count: columns.length, at: (k) => columns[k] })]);
}
