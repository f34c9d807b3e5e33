import type { Span } from "../../partitions/time-slabs.js";
import { loadWithin, type Budget, type Loaded } from "../domains/budget.js";
import { requireMemory, type MemoryLimit } from "../domains/memory.js";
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
  readonly memory: MemoryLimit;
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

function layoutOf({ regression }: Observations, { orders }: ModelSettings, geometry: Geometry, siteEffects: boolean) {
  const siteTriangle = geometry.locations.triangle.filter((triangle) => siteEffects && triangle >= 0);
  return new RecordLayout(geometry.space.mesh, regression.scale.length, siteTriangle, orders.time > 0);
}

/** What rank 0 holds besides its share of the solver: the rows, their Gram matrix, and blocks of whole vectors. */
function budgetOf(
  { site, regression }: Observations,
  { memory }: ModelSettings,
  layout: RecordLayout,
  knots: number,
): Budget {
  const { nodes, slots, sameKnotSlots } = layout;
  const rows = site.length * (56 + 16 * regression.covariates.length);
  const spectrum = layout.timed ? Math.min(nodes, 4000) ** 2 : 0;
  return {
    limit: memory,
    otherBytes: rows + 8 * (knots * (sameKnotSlots + 4 * nodes + Math.max(20 * nodes, slots)) + 150 * nodes + spectrum),
    job: `A field of ${nodes} nodes${knots > 1 ? ` at ${knots} times` : ""}`,
    remedy: `Allow it with --memory, or try fewer --mesh-nodes${knots > 1 ? ", a longer --time-step, or a period with --from and --to" : ""}.`,
  };
}

/** A first look at the memory, before anything of the problem's size is allocated. */
function requireBareRoom({ otherBytes, job, remedy, limit }: Budget): void {
  requireMemory(otherBytes, job, remedy, limit.bytes);
}

/** Refuses at once, and not after the cheap levels, a whole problem that cannot fit. */
export function requireRoom(
  solver: Substructuring,
  observations: Observations,
  settings: ModelSettings,
  geometry: Geometry,
  siteEffects: boolean,
): void {
  const { knots } = observations;
  const layout = layoutOf(observations, settings, geometry, siteEffects);
  const budget = budgetOf(observations, settings, layout, knots);
  requireBareRoom(budget);
  // No order of elimination does worse than a band. Where that fits with ease, the analysis can wait.
  const { time } = settings.orders;
  const worst = 8 * knots * layout.nodes * (time > 0 ? (time + 0.5) * layout.nodes + layout.sites : 1000);
  if (budget.otherBytes + 2 * worst < budget.limit.bytes) return;
  const spde = spdeOf(settings.orders, geometry.space, { ...settings.time, knots });
  loadWithin(solver, modelStencil(spde, layout), budget, settings.plan);
}

/** Gathers a level's data and hands its matrix to the solver. */
export function loadLevel(
  solver: Substructuring,
  observations: Observations,
  settings: ModelSettings,
  { geometry, span, siteEffects, whole }: Level,
): Problem & { readonly loaded: Loaded } {
  const { space, locations } = geometry;
  const { regression } = observations;
  const knots = span.to - span.from;
  const layout = layoutOf(observations, settings, geometry, siteEffects);
  const budget = budgetOf(observations, settings, layout, knots);
  requireBareRoom(budget);

  let sites = 0;
  const effectOf = siteEffects ? locations.triangle.map((triangle) => (triangle >= 0 ? sites++ : -1)) : undefined;
  const gram = gramOf(observations, layout, { span, locations, effectOf });
  const spde = spdeOf(settings.orders, space, { ...settings.time, knots });
  const stencil = modelStencil(spde, layout, gram);
  const loaded = loadWithin(solver, stencil, budget, whole ? settings.plan : {});
  return {
    spde,
    layout,
    stencil,
    gram,
    effectsPrior: whole ? effectsPriorOf(regression, settings.betaPrecision) : loosePrior(regression),
    prior: choosePrior(spde, stencil, solver, (FACTORISATIONS * loaded.operations * observations.knots) / knots),
    solver,
    loaded,
  };
}
