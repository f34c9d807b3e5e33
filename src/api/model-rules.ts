import { InputError } from "../errors.js";
import { MODELS, type ModelName } from "../fields/models.js";
import type { MeshInFile } from "../io/meshes/mesh-builder.js";
import { cellsOf, checkMesh, meshLike, type CellMesh } from "../mesh/mesh.js";

/** Refuses a model that the number of knots or the kind of ends does not suit. */
export function checkTimeAxis(model: ModelName, knots: number, ends: "stationary" | "inla"): void {
  const { time } = MODELS[model];
  if (knots <= time)
    throw new InputError(
      `Model ${model} needs ${time + 1} time knots at least, and there are ${knots}. Add times, or choose a simpler --model.`,
    );
  if (ends === "inla" && time !== 1)
    throw new InputError(`--time-ends inla is for models 121 and 102, not for ${model}.`);
}

/** A mesh from its file, or a checked copy of the caller's. */
export async function loadMesh(mesh: string | CellMesh): Promise<MeshInFile> {
  if (typeof mesh === "string") return (await import("../io/meshes/read-mesh.js")).readMeshFile(mesh);
  checkMesh(mesh);
  return { mesh: meshLike(mesh, mesh.vertices.slice(), cellsOf(mesh).slice()), notes: [] };
}
