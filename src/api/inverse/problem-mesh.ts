// Where a problem's field lies. The problem, its prior and a ready model may each say so, and must agree.
import { InputError } from "../../errors.js";
import type { ForwardModel, InverseProblem, PointSet, Prior } from "../../inverse/problem.js";
import { rangeOf } from "../../numerics/arrays.js";
import { pointAt } from "../../mesh/mesh.js";
import { meshOfSimplices } from "../../mesh/simplices.js";
import { short } from "../../words.js";
import { pointsOf } from "../arguments.js";
import type { GaussianField } from "../fields/gaussian-field.js";

/** @internal Not enumerable, since a user's { ...model, linearize } may take another field. */
export const onMesh = <Model extends ForwardModel>(fieldMesh: PointSet, model: Model): Model =>
  Object.defineProperty(model, "fieldMesh", { value: fieldMesh });

/** @internal */
export function meshOfPrior(prior: Pick<Prior, "size" | "fieldMesh">): PointSet | undefined {
  const own = (prior as Partial<GaussianField>).parts?.mesh;
  return prior.fieldMesh ?? (own?.nodes === prior.size ? meshOfSimplices(own) : undefined);
}

/** @internal */
export const meshOf = ({ mesh, prior, model }: InverseProblem): InverseProblem["mesh"] =>
  mesh ?? meshOfPrior(prior) ?? model.fieldMesh;

/** Two copies of a mesh may differ by this share of its extent, since files round coordinates. */
const ROUNDING = 1e-4;

function requireSameNodes({ vertices }: PointSet, { vertices: others }: PointSet): void {
  const extents = [0, 1, 2].map((axis) => {
    const [least, most] = rangeOf(vertices.filter((_, p) => p % 3 === axis));
    return most - least;
  });
  const slack = ROUNDING * Math.max(...extents);
  const node = Math.floor(vertices.findIndex((x, p) => Math.abs(x - others[p]) > slack) / 3);
  if (node < 0) return;
  const [here, there] = [vertices, others].map((all) => pointAt(all, node).map((x) => short(x, 7)));
  throw new InputError(
    `The model and the prior are on different meshes: node ${node} is at (${here.join(", ")}) in one and (${there.join(", ")}) in the other. If that is meant, give the model as { linearize: model.linearize }.`,
  );
}

/** @internal The problem's own mesh serves only for writing, so its nodes may lie elsewhere. */
export function requireOneMesh({ mesh, prior, model: { fieldMesh } }: InverseProblem): void {
  const written = mesh === undefined ? prior.size : pointsOf("The mesh's vertices", mesh?.vertices).length / 3;
  if (written !== prior.size)
    throw new InputError(`The problem's mesh has ${written} nodes, and its prior has ${prior.size}.`);
  if (!fieldMesh) return;
  const [nodes, ofPrior] = [fieldMesh.vertices.length / 3, meshOfPrior(prior)];
  if (nodes !== prior.size)
    throw new InputError(
      `The model takes a field of ${nodes} nodes, and the prior has ${prior.size}. Make the prior where the model's field lies.`,
    );
  if (ofPrior) requireSameNodes(fieldMesh, ofPrior);
}
