import type { Span } from "../../partitions/time-slabs.js";
import type { Command } from "../../runtime/crew.js";
import type { Loaded } from "../domains/exact/budget.js";
import { formatBytes, requireMemory, type MemoryLimit } from "../domains/memory.js";
import { roughOperations } from "../domains/exact/plan.js";
import { tolerableOperations } from "../domains/rbmc/effort.js";
import type { RbmcRequest } from "../domains/rbmc/stencil-rbmc.js";
import type { Orders } from "../fields/models.js";
import { InputError } from "../errors.js";
import { shapeInWords } from "../fields/field-shape.js";
import { spaceOf, type Space } from "../fields/space.js";
import type { TimeAxis } from "../fields/time-matrices.js";
import { cellLocator, type CellPlaces } from "../mesh/interpolation.js";
import { isVolume, type CellMesh } from "../mesh/mesh.js";
import { dotProduct, square } from "../numerics/small-matrix.js";
import { namesOf } from "./hyperparameters.js";
import type { EffectsPrior } from "./latent-prior.js";
import { bytesBesideSolver, type Filling, type LevelModel, type LevelWorker } from "./level-worker.js";
import type { Family } from "./likelihoods/family.js";
import type { Observations } from "./observations.js";
import { LARGEST_SPECTRUM } from "./prior-choice.js";
import type { RangeCovariate } from "./range-covariate.js";
import { toGivenScale, type Regression } from "./regression.js";
import type { SitePlaces } from "./row-packs.js";
import { levelCount, structureOf, withoutMesh, type AddedComponents, type Structure } from "./structure.js";

/** A mesh with the sites on it. Sites that a cheap level leaves out have no cell. */
export interface Geometry {
  readonly space: Space;
  readonly locations: CellPlaces;
}

/** The whole problem, or a cheaper one like it: a stretch of its time, perhaps at fewer sites on a coarser mesh. */
export interface Level {
  readonly geometry: Geometry;
  readonly span: Span;
  readonly siteEffects: boolean;
  readonly whole: boolean;
  readonly leftOut?: LeftOut;
}

/** The rows of a fold: those of the marked sites, or those whose nearest knot lies in the gap. */
export interface LeftOut {
  readonly sites?: Uint8Array;
  readonly gap?: Span;
}

export type Method = "exact" | "rbmc";

export interface ModelSettings extends AddedComponents {
  readonly family?: Family;
  readonly rangeCovariate?: RangeCovariate;
  readonly effectNames: readonly string[];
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

export const hyperparameterNames = (settings: ModelSettings, siteEffects: boolean): string[] =>
  namesOf({ ...settings, timed: settings.orders.time > 0, siteEffects });

export function geometryOf(mesh: CellMesh, orders: Orders, observations: Observations): Geometry {
  const locations = cellLocator(mesh)(observations.points);
  const lost = locations.cell.indexOf(-1);
  if (lost >= 0) {
    const place = observations.sites.coordinates.map((axis) => axis[lost]).join(", ");
    throw observations.blame(
      lost,
      `(${place}) is off the mesh. Give a --mesh that covers every site${isVolume(mesh) ? "" : ", or none"}.`,
    );
  }
  return { space: spaceOf(mesh, orders), locations };
}

/** β ~ N(0, I / betaPrecision) as the user gave the covariates, or flat there, carried over to δ. */
export function effectsPriorOf(regression: Regression, betaPrecision: number): EffectsPrior {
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

/** The levels of groups are dense. These are the most of them, and the most pairs of one with a node. */
const MOST_LEVELS = { inAll: 4000, withNodes: 2e7 };
const coarser = ({ dimension }: Space) => (dimension === 3 ? "a coarser --mesh" : "fewer --mesh-nodes");
/** The most rows that every rank takes a copy of. */
const MOST_COPIED_ROWS = 2e6;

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
    const obstacle = this.obstacleToSampling(stencil.knots, level.geometry.space.nodes);
    if (reason && obstacle) throw new InputError(`rbmc cannot take ${obstacle}. Use --method exact.`);
    if (!reason && !obstacle && method !== "exact" && roughOperations(stencil, tolerable) > tolerable)
      reason = "the exact method would be far slower";

    let exactNeeds: number | undefined;
    if (!reason) {
      const parts = typeof request.parts === "object" ? request.parts.time * request.parts.space : request.parts;
      // Without time, rank 0 holds the whole field, and the others need only their pieces of the factor.
      const shared = stencil.knots > 1 ? model : withoutMesh(model);
      const loaded = this.crew.command("openExact", { model: shared, plan: level.whole ? { parts } : {} }, structure);
      if (loaded.needed <= memory.bytes) return { method: "exact", loaded };
      exactNeeds = loaded.needed;
      if (method === "exact" || obstacle) this.refuseBeyond(level, exactNeeds, obstacle ? "" : "--method rbmc, ");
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
  fill(level: Level, opened: Opened): number {
    const { filling, places } = this.dataOf(level, opened);
    return this.crew.command("fill", filling, places);
  }

  /** Gives each rank a copy of the open level, if that is exact and there is room. Returns whether it did. */
  setApart(level: Level, opened: Opened): boolean {
    const { size, command } = this.crew;
    if (size === 1 || opened.method !== "exact" || this.observations.rows > MOST_COPIED_ROWS) return false;
    const { bytes, perRank } = this.settings.memory;
    // The rest is for the mixture, and for the posterior that is held.
    const memory = { bytes: bytes / (perRank ? 2 : 2 * size), perRank: true };
    return command("goApart", { model: { ...this.modelOf(level), memory }, ...this.dataOf(level, opened) });
  }

  modelOf({ geometry, span, siteEffects }: Level): LevelModel {
    const { orders, time, memory, anisotropic, spatialField, shape, rangeCovariate, groups, family } = this.settings;
    return {
      orders,
      axis: { ...time, knots: span.to - span.from },
      mesh: geometry.space.mesh,
      radius: geometry.space.radius,
      siteCell: geometry.locations.cell.filter((cell) => siteEffects && cell >= 0),
      effects: this.observations.regression.scale.length,
      betweenKnots: this.observations.rowsBetweenKnots > 0,
      anisotropic,
      spatialField,
      shape,
      rangeCovariate: rangeCovariate?.on(geometry.space.mesh),
      groups,
      memory,
      keepsRows: family !== undefined,
    };
  }

  /** Refuses a level that needs more than there is. `options` are further remedies. */
  refuseBeyond({ geometry, span }: Level, needed: number, options = ""): void {
    const knots = span.to - span.from;
    const { bytes, perRank } = this.settings.memory;
    const job = `${perRank ? "A rank's part of a" : "A"} field of ${geometry.space.nodes} nodes${knots > 1 ? ` at ${knots} times` : ""}`;
    const shorter = knots > 1 ? ", a longer --time-step, or a period with --from and --to" : "";
    const remedy = `Allow it with --memory, or try ${perRank ? "more ranks, " : ""}${options}${coarser(geometry.space)}${shorter}.`;
    requireMemory(needed, job, remedy, bytes);
  }

  private obstacleToSampling(knots: number, nodes: number): string | undefined {
    const { spatialField, anisotropic, shape, orders } = this.settings;
    if (shape) return shapeInWords(shape);
    if (spatialField && knots === 1) return "--spatial-field without time";
    if (anisotropic && orders.space > 0 && nodes > LARGEST_SPECTRUM)
      return `--anisotropic with a diffusion model on more than ${LARGEST_SPECTRUM} nodes`;
  }

  private dataOf(level: Level, opened: Opened): { filling: Filling; places: SitePlaces } {
    const { geometry, span, siteEffects, whole, leftOut } = level;
    const { locations } = geometry;
    const { regression, knots } = this.observations;
    let sites = 0;
    const effect = locations.cell.map((cell) => (siteEffects && cell >= 0 ? sites++ : -1));
    const cell = locations.cell.map((t, site) => (leftOut?.sites?.[site] ? -1 : t));
    const operations = opened.method === "exact" ? opened.loaded.operations : 0;
    const filling = {
      period: { span, gap: leftOut?.gap },
      names: hyperparameterNames(this.settings, siteEffects),
      effectsPrior: whole ? effectsPriorOf(regression, this.settings.betaPrecision) : loosePrior(regression),
      effectNames: this.settings.effectNames,
      ordinary: regression.ordinary,
      costs: { level: operations, longest: (operations * knots) / (span.to - span.from) },
    };
    return { filling, places: { weights: locations.weights, cell, effect } };
  }

  /** With a first look at the memory, before anything of the level's size is allocated. */
  private describe(level: Level): { model: LevelModel; structure: Structure; besides: number } {
    const { space } = level.geometry;
    const { memory, groups = [] } = this.settings;
    const { rows } = this.observations;
    const most = Math.min(MOST_LEVELS.inAll, Math.floor(MOST_LEVELS.withNodes / space.nodes));
    if (levelCount(groups) > most) {
      throw new InputError(
        `--random ${groups.map(({ name }) => name).join()} has ${levelCount(groups)} levels, and a mesh of ${space.nodes} nodes ` +
          `allows ${most}. Merge levels, or give ${coarser(space)}. For an effect of each site, use --site-effects on.`,
      );
    }
    const model = this.modelOf(level);
    const structure = structureOf(model, space);
    const ranks = memory.perRank ? this.crew.size : 1;
    const besides = bytesBesideSolver(structure, model, rows / ranks, model.axis.knots / ranks);
    // Beyond this even the analysis might not fit. Short of it, the refusal can name the whole need.
    if (besides > 4 * memory.bytes) this.refuseBeyond(level, besides);
    return { model, structure, besides };
  }
}
