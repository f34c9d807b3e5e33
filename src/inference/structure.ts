import type { Stencil } from "../domains/stencil.js";
import type { Orders } from "../fields/models.js";
import { spaceOf, withDirections, type Space } from "../fields/space.js";
import { spdeOf, type Spde } from "../fields/spde.js";
import type { TimeAxis } from "../fields/time-matrices.js";
import { meshLike, type CellMesh } from "../mesh/mesh.js";
import type { Components } from "./hyperparameters.js";
import { modelStencil } from "./model-stencil.js";
import { RecordLayout } from "./record-layout.js";
import { ShapedStencil } from "./shaped-stencil.js";
import { SpatialField } from "./spatial-field.js";

export type AddedComponents = Pick<Components, "anisotropic" | "spatialField" | "shape" | "groups">;

/** The unknowns of a model and the entries among them, as plain data. */
export interface LatentModel extends AddedComponents {
  readonly orders: Orders;
  readonly axis: TimeAxis;
  /** A rank that will hold no knot may get an empty mesh. It still needs the radius and the kind of cell, for the coefficients. */
  readonly mesh: CellMesh;
  readonly radius?: number;
  /** Of each site that has an effect. */
  readonly siteCell: Int32Array;
  /** The fixed ones. The levels of the groups follow them. */
  readonly effects: number;
  readonly betweenKnots: boolean;
  /** Where the range varies: its standardised covariate at the nodes. */
  readonly rangeCovariate?: Float64Array;
}

export interface Structure {
  readonly model: LatentModel;
  readonly spde: Spde;
  readonly layout: RecordLayout;
  readonly stencil: Stencil;
  /** Of a second field where there is no shape, and of all the fields where there is one. */
  readonly second?: SpatialField;
  readonly shaped?: ShapedStencil;
}

export const levelCount = (groups: Components["groups"] = []): number =>
  groups.reduce((sum, { levels }) => sum + levels, 0);

export function structureOf(
  model: LatentModel,
  space: Space = { ...spaceOf(model.mesh, model.orders), radius: model.radius },
): Structure {
  const spde = spdeOf(model.orders, model.anisotropic ? withDirections(space) : space, model.axis);
  const effects = model.effects + levelCount(model.groups);
  const layout = new RecordLayout(model.mesh, effects, model.siteCell, model.orders.time > 0);
  const dataSlots = model.betweenKnots ? layout.slots : layout.sameKnotSlots;
  if (model.shape) {
    const shaped = new ShapedStencil(spde, layout, dataSlots, { ...model, shape: model.shape });
    return { model, spde, layout, stencil: shaped.stencil, shaped };
  }
  const plain = modelStencil(spde, layout, dataSlots);
  const second = model.spatialField ? new SpatialField(spde, plain) : undefined;
  return { model, spde, layout, stencil: second?.stencil ?? plain, second };
}

/** What a rank that holds no knot needs of a model. */
export const withoutMesh = <Model extends LatentModel>(model: Model): Model => ({
  ...model,
  mesh: meshLike(model.mesh, new Float64Array(0), new Int32Array(0)),
  siteCell: new Int32Array(0),
  rangeCovariate: undefined,
});
