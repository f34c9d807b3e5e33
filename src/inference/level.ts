import type { Span } from "../../partitions/time-slabs.js";
import { requireMemory } from "../domains/memory.js";
import type { PlanOptions } from "../domains/plan.js";
import type { Substructuring } from "../domains/substructuring.js";
import type { Orders } from "../fields/models.js";
import { spaceOf, spdeOf, type Space } from "../fields/spde.js";
import type { TimeAxis } from "../fields/time-matrices.js";
import { locator, type Locations } from "../mesh/locate.js";
import type { Mesh } from "../mesh/mesh.js";
import { dotProduct, square } from "../numerics/small-matrix.js";
import type { EffectsPrior, Problem } from "./evidence.js";
import { gramOf } from "./gram.js";
import { modelStencil } from "./model-stencil.js";
import type { Observations } from "./observations.js";
import { choosePrior } from "./prior-choice.js";
import { RecordLayout } from "./record-layout.js";
import { toGivenScale, type Regression } from "./regression.js";

/** A mesh with the sites on it. Sites that a cheap level leaves out have no triangle. */
export interface Geometry {
  readonly space: Space;
  readonly locations: Locations;
}

/** The whole problem, or a cheaper one like it: a stretch of its time, perhaps at fewer sites on a coarser mesh. */
export interface Level {
  readonly geometry: Geometry;
  readonly span: Span;
  readonly siteEffects: boolean;
  readonly whole: boolean;
}

export interface ModelSettings {
  readonly orders: Orders;
  readonly time: Omit<TimeAxis, "knots">;
  readonly betaPrecision: number;
  readonly plan?: PlanOptions;
  /** In bytes. By default all that there is. */
  readonly memory?: number;
}

export function geometryOf(mesh: Mesh, orders: Orders, observations: Observations): Geometry {
  const locations = locator(mesh)(observations.points);
  const lost = locations.triangle.indexOf(-1);
  if (lost >= 0) {
    const place = observations.siteCoordinates.map((axis) => axis[lost]).join(", ");
    throw observations.blame(lost, `(${place}) is off the mesh. Give a --mesh that covers every site, or none.`);
  }
  return { space: spaceOf(mesh, orders), locations };
}

/** β ~ N(0, I / betaPrecision) as the user gave the covariates, or flat there, carried over to δ. */
function effectsPriorOf(regression: Regression, betaPrecision: number): EffectsPrior {
  const count = regression.scale.length;
  const r = toGivenScale(regression);
  const columns = square(count, (j, i) => r[i][j]);
  const logJacobian = regression.scale.reduce((sum, scale) => sum - Math.log(scale), 0);
  return {
    precision: square(count, (i, j) => betaPrecision * dotProduct(columns[i], columns[j])),
    offset: regression.ordinary,
    logNormaliser: count * Math.log(betaPrecision > 0 ? betaPrecision : 2 * Math.PI) + 2 * logJacobian,
  };
}

/** On part of the data a covariate may not vary, so cheap levels hold δ loosely near 0. */
function loosePrior({ scale, spread }: Regression): EffectsPrior {
  const precision = square(scale.length, (i, j) => (i === j ? 0.01 / spread ** 2 : 0));
  return { precision, offset: scale.map(() => 0), logNormaliser: 0 };
}

/** About how many times a fit will factor a level, counting an inversion as two. */
const FACTORISATIONS = 30;

/** Gathers a level's data and hands its matrix to the solver. */
export function loadLevel(
  solver: Substructuring,
  observations: Observations,
  settings: ModelSettings,
  { geometry: { space, locations }, span, siteEffects, whole }: Level,
): Problem & { readonly parts: number } {
  const { regression } = observations;
  const knots = span.to - span.from;
  const job = `A field of ${space.nodes} nodes${knots > 1 ? ` at ${knots} times` : ""}`;
  const remedy = `Try fewer --mesh-nodes${knots > 1 ? ", a longer --time-step, or a period with --from and --to" : ""}.`;

  let sites = 0;
  const effectOf = siteEffects ? locations.triangle.map((triangle) => (triangle >= 0 ? sites++ : -1)) : undefined;
  const siteTriangle = locations.triangle.filter((triangle) => siteEffects && triangle >= 0);
  const layout = new RecordLayout(space.mesh, regression.scale.length, siteTriangle, settings.orders.time > 0);
  const coordinatorBytes = 8 * knots * (2 * layout.slots + 20 * space.nodes);
  requireMemory(coordinatorBytes + 8 * knots * space.nodes * 50, job, remedy, settings.memory);

  const gram = gramOf(observations, layout, { span, locations, effectOf });
  const spde = spdeOf(settings.orders, space, { ...settings.time, knots });
  const stencil = modelStencil(spde, layout, gram);
  const { parts, operations, bytes } = solver.load(stencil, whole ? settings.plan : {});
  requireMemory(coordinatorBytes + bytes, job, remedy, settings.memory);
  return {
    spde,
    layout,
    stencil,
    gram,
    effectsPrior: whole ? effectsPriorOf(regression, settings.betaPrecision) : loosePrior(regression),
    prior: choosePrior(spde, stencil, solver, (FACTORISATIONS * operations * observations.knots) / knots),
    solver,
    parts,
  };
}
