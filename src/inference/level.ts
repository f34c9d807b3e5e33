import type { Span } from "../../partitions/time-slabs.js";
import type { Command } from "../../runtime/crew.js";
import type { Loaded } from "../domains/exact/budget.js";
import { formatBytes, requireMemory, type MemoryLimit } from "../domains/memory.js";
import { roughOperations } from "../domains/exact/plan.js";
import { tolerableOperations } from "../domains/rbmc/effort.js";
import type { RbmcRequest } from "../domains/rbmc/stencil-rbmc.js";
import type { Orders } from "../fields/models.js";
import { spaceOf, type Space } from "../fields/spde.js";
import type { TimeAxis } from "../fields/time-matrices.js";
import { locator, type Locations } from "../mesh/locate.js";
import type { Mesh } from "../mesh/mesh.js";
import { dotProduct, square } from "../numerics/small-matrix.js";
import type { EffectsPrior } from "./evidence.js";
import { bytesBesideSolver, structureOf, type LevelModel, type LevelWorker, type Structure } from "./level-worker.js";
import type { Observations } from "./observations.js";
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

export type Method = "exact" | "rbmc";

export interface ModelSettings {
  readonly orders: Orders;
  readonly time: Omit<TimeAxis, "knots">;
  readonly betaPrecision: number;
  readonly method: Method | "auto";
  /** Its parts are those of the exact method too. */
  readonly request: RbmcRequest;
  readonly memory: MemoryLimit;
}

/** The workers, as rank 0 sees them. */
export interface Crew {
  readonly command: Command<LevelWorker>;
  readonly size: number;
}

export type Opened =
  { readonly method: "exact"; readonly loaded: Loaded } | { readonly method: "rbmc"; readonly reason: string };

export function geometryOf(mesh: Mesh, orders: Orders, observations: Observations): Geometry {
  const locations = locator(mesh)(observations.points);
  const lost = locations.triangle.indexOf(-1);
  if (lost >= 0) {
    const place = observations.sites.coordinates.map((axis) => axis[lost]).join(", ");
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
const NO_MESH = {
  mesh: { vertices: new Float64Array(0), triangles: new Int32Array(0) },
  siteTriangle: new Int32Array(0),
};

/** Puts one level at a time on the workers, by the method that suits it. */
export class LevelLoader {
  constructor(
    private readonly crew: Crew,
    private readonly observations: Observations,
    private readonly settings: ModelSettings,
  ) {}

  /** Refuses at once, and not after the cheap levels, a level that cannot fit. */
  requireRoom(level: Level): void {
    const { structure, besides } = this.describe(level);
    // No order of elimination does worse than a band. Where that fits with ease, the analysis can wait.
    const { nodes, knots, reach, border } = structure.stencil;
    const worst = 8 * knots * nodes * (reach > 0 ? (reach + 0.5) * nodes + border : 1000);
    if (besides + 2 * worst > this.settings.memory.bytes) this.open(level);
  }

  /** Plans a level's solver. The cheap levels are exact where that is reasonable, even if the whole is not to be. */
  open(level: Level, wasSampled = false): Opened {
    const { method, request, memory } = this.settings;
    const { model, structure } = this.describe(level);
    const { stencil } = structure;
    const tolerable = tolerableOperations(stencil.nodes * stencil.knots);
    let reason = method === "rbmc" && level.whole ? "as asked" : wasSampled ? "as in the checkpoint" : undefined;
    if (!reason && method !== "exact" && roughOperations(stencil, tolerable) > tolerable)
      reason = "the exact method would be far slower";

    let exactNeeds: number | undefined;
    if (!reason) {
      const parts = typeof request.parts === "object" ? request.parts.time * request.parts.space : request.parts;
      // Without time, rank 0 holds the whole field, and the others need only their pieces of the factor.
      const shared = stencil.knots > 1 ? model : { ...model, ...NO_MESH };
      const loaded = this.crew.command("openExact", { model: shared, plan: level.whole ? { parts } : {} }, structure);
      if (loaded.needed <= memory.bytes) return { method: "exact", loaded };
      exactNeeds = loaded.needed;
      if (method === "exact") this.refuseBeyond(level, exactNeeds, "--method rbmc, ");
      reason = `the exact method needs ${formatBytes(exactNeeds)} of memory`;
    }
    const { seed, preconditioner, overlap } = request;
    const asked = level.whole ? request : { seed, preconditioner, overlap };
    const { needed } = this.crew.command("openRbmc", { model, request: asked }, structure);
    // What RBMC needs is not sure until it is tuned, so a refusal leads with the exact method's need if that is known.
    const less = needed < (exactNeeds ?? 0) ? `${formatBytes(needed)} or a little more for rbmc, or ` : "";
    if (needed > memory.bytes) this.refuseBeyond(level, exactNeeds ?? needed, less);
    return { method: "rbmc", reason };
  }

  /** Hands the open level its data, and returns the number of its rows. */
  fill({ geometry: { locations }, span, siteEffects, whole }: Level, opened: Opened): number {
    const { regression, knots } = this.observations;
    let sites = 0;
    const effect = locations.triangle.map((triangle) => (siteEffects && triangle >= 0 ? sites++ : -1));
    const operations = opened.method === "exact" ? opened.loaded.operations : 0;
    const effectsPrior = whole ? effectsPriorOf(regression, this.settings.betaPrecision) : loosePrior(regression);
    const priorOperations = (FACTORISATIONS * operations * knots) / (span.to - span.from);
    return this.crew.command("fill", { span, effectsPrior, priorOperations }, { ...locations, effect });
  }

  /** Refuses a level that needs more than there is. `options` are further remedies. */
  refuseBeyond({ geometry, span }: Level, needed: number, options = ""): void {
    const knots = span.to - span.from;
    const { bytes, perRank } = this.settings.memory;
    const job = `${perRank ? "A rank's part of a" : "A"} field of ${geometry.space.nodes} nodes${knots > 1 ? ` at ${knots} times` : ""}`;
    const shorter = knots > 1 ? ", a longer --time-step, or a period with --from and --to" : "";
    const remedy = `Allow it with --memory, or try ${perRank ? "more ranks, " : ""}${options}fewer --mesh-nodes${shorter}.`;
    requireMemory(needed, job, remedy, bytes);
  }

  /** With a first look at the memory, before anything of the level's size is allocated. */
  private describe(level: Level): { model: LevelModel; structure: Structure; besides: number } {
    const { geometry, span, siteEffects } = level;
    const { orders, time, memory } = this.settings;
    const { regression, rowsBetweenKnots, rows } = this.observations;
    const model = {
      orders,
      axis: { ...time, knots: span.to - span.from },
      mesh: geometry.space.mesh,
      radius: geometry.space.radius,
      siteTriangle: geometry.locations.triangle.filter((triangle) => siteEffects && triangle >= 0),
      effects: regression.scale.length,
      betweenKnots: rowsBetweenKnots > 0,
      memory,
    };
    const structure = structureOf(model, geometry.space);
    const ranks = memory.perRank ? this.crew.size : 1;
    const besides = bytesBesideSolver(structure, rows / ranks, model.axis.knots / ranks);
    // Beyond this even the analysis might not fit. Short of it, the refusal can name the whole need.
    if (besides > 4 * memory.bytes) this.refuseBeyond(level, besides);
    return { model, structure, besides };
  }
}
