import type { Span } from "../../partitions/time-slabs.js";
import { scatter } from "../../runtime/collectives.js";
import type { Communicator } from "../../runtime/communicator.js";
import { fitWithin, type Loaded } from "../domains/exact/budget.js";
import type { Conditioned } from "../domains/conditioner.js";
import type { MemoryLimit } from "../domains/memory.js";
import type { PlanOptions } from "../domains/exact/plan.js";
import type { MemoryPlan } from "../domains/rbmc/memory-plan.js";
import { StencilRbmc, type RbmcRequest, type Tuning } from "../domains/rbmc/stencil-rbmc.js";
import { leastTuning, tune } from "../domains/rbmc/tune.js";
import type { Seams } from "../domains/seams.js";
import { lengthOf, Spread } from "../domains/spread.js";
import type { Stencil } from "../domains/stencil.js";
import { Substructuring } from "../domains/exact/substructuring.js";
import { Window } from "../domains/window.js";
import type { Orders } from "../fields/models.js";
import { spaceOf, spdeOf, type Space, type Spde } from "../fields/spde.js";
import type { TimeAxis } from "../fields/time-matrices.js";
import type { Mesh } from "../mesh/mesh.js";
import { joinArrays } from "../numerics/arrays.js";
import type { Workspace } from "../sparse/workspace.js";
import { evaluate, precisionAt, roundingError, type EffectsPrior, type Evidence, type Problem } from "./evidence.js";
import { gramOf, type SitePlaces } from "./gram.js";
import type { Hyperparameters } from "./hyperparameters.js";
import { modelStencil } from "./model-stencil.js";

import type { Posterior } from "./posterior.js";
import { choosePrior, LARGEST_SPECTRUM } from "./prior-choice.js";
import { RecordLayout } from "./record-layout.js";
import { gatherRows, type RowBlock, type RowChoice, type Rows } from "./rows.js";

/** A level's model, as plain data. */
export interface LevelModel {
  readonly orders: Orders;
  readonly axis: TimeAxis;
  /** A rank that will hold no knot may get an empty mesh. It still needs the radius, for the coefficients. */
  readonly mesh: Mesh;
  readonly radius?: number;
  /** Of each site that has an effect. */
  readonly siteTriangle: Int32Array;
  readonly effects: number;
  readonly betweenKnots: boolean;
  readonly memory: MemoryLimit;
}

export interface Structure {
  readonly spde: Spde;
  readonly layout: RecordLayout;
  readonly stencil: Stencil;
}

export function structureOf(
  model: LevelModel,
  space: Space = { ...spaceOf(model.mesh, model.orders), radius: model.radius },
): Structure {
  const spde = spdeOf(model.orders, space, model.axis);
  const layout = new RecordLayout(model.mesh, model.effects, model.siteTriangle, model.orders.time > 0);
  return {
    spde,
    layout,
    stencil: modelStencil(spde, layout, model.betweenKnots ? layout.slots : layout.sameKnotSlots),
  };
}

/** What a rank with so many rows and knots holds besides its solver: the rows, their Gram matrix, and some vectors. */
export function bytesBesideSolver({ layout, stencil }: Structure, rows: number, knots: number): number {
  const { nodes, effects } = layout;
  return rows * (14 + 8 * effects) + 8 * (knots * (stencil.dataSlots + 22 * nodes) + 150 * nodes);
}

/** The arrays of a posterior that grow with the series. */
export type SpreadArray = "mean" | "records" | "sdError" | "seamCorrections";

/** One rank's part in a fit: its rows, and its part of one level at a time. Rank 0 commands the methods. */
export class LevelWorker {
  private opened?: { structure: Structure; solver: Substructuring | StencilRbmc };
  private problem?: Problem;
  private latest?: { theta: Hyperparameters; posterior: Conditioned };
  private held: Partial<Record<SpreadArray, Float64Array>> = {};
  private heldKnots: Span = { from: 0, to: 0 };

  constructor(
    private readonly communicator: Communicator,
    private readonly workspace: Workspace,
    private readonly rows: Rows,
  ) {}

  /** Plans the exact solver, and allocates nothing large. Rank 0 brings the structure that it has made already. */
  openExact({ model, plan }: { model: LevelModel; plan?: PlanOptions }, made?: Structure): Loaded {
    const structure = this.begin(model, made);
    const { stencil } = structure;
    const solver = new Substructuring(this.communicator, this.workspace, stencil, {
      ...plan,
      allHaveIt: stencil.knots > 1,
    });
    this.opened = { structure, solver };
    const kept = 8 * lengthOf(solver.spread.own) * structure.layout.slots;
    return fitWithin(solver, model.memory, kept + this.otherBytes(structure, solver.spread, model.memory, 4000));
  }

  /** The same for RBMC. The plan is for the least effort that the request allows. */
  openRbmc({ model, request }: { model: LevelModel; request: RbmcRequest }, made?: Structure): MemoryPlan {
    const structure = this.begin(model, made);
    const { stencil, layout } = structure;
    const spread = new Spread(this.communicator, stencil);
    const system = { stencil, spread, sparse: layout.sites, workspace: this.workspace };
    const solver = new StencilRbmc(
      system,
      request,
      model.memory,
      this.otherBytes(structure, spread, model.memory, LARGEST_SPECTRUM),
    );
    this.opened = { structure, solver };
    const least = leastTuning(request);
    return solver.adopt(least, solver.patchesWith(least.overlap, 1));
  }

  /** Gathers the open level's data, and returns the number of its rows. Rank 0 brings the places of all the sites. */
  fill(level: { span: Span; effectsPrior: EffectsPrior; priorOperations: number }, all?: SitePlaces): number {
    const { communicator, workspace, rows } = this;
    const { structure, solver } = this.opened as NonNullable<LevelWorker["opened"]>;
    const { spde, layout, stencil } = structure;
    const asked = communicator.gather(rows.sites);
    const places = scatter(communicator, (rank) => placesOf(all as SitePlaces, asked[rank]));
    const gram = gramOf(solver.spread, rows.blocks, places, level.span, layout, stencil.dataSlots);
    solver.setData(gram.records);
    const prior = choosePrior(spde, stencil, solver, workspace, level.priorOperations);
    const halo = Window.around(solver.spread, stencil.reach, stencil.reach);
    this.problem = { ...structure, gram, effectsPrior: level.effectsPrior, prior, solver, halo };
    return gram.rows;
  }

  tune(theta: Hyperparameters): ReturnType<typeof tune> {
    const problem = this.problem as Problem;
    return tune(problem.solver as StencilRbmc, precisionAt(problem, theta));
  }

  adopt(tuning: Tuning): MemoryPlan {
    return (this.opened?.solver as StencilRbmc).adopt(tuning);
  }

  evaluate({ theta, withInformation }: { theta: Hyperparameters; withInformation: boolean }): Evidence | undefined {
    this.latest = undefined;
    const found = this.workspace.meter.during("evidence", () =>
      evaluate(this.problem as Problem, theta, withInformation),
    );
    this.latest = found && { theta, posterior: found.posterior };
    return found?.evidence;
  }

  /**
   * Sets the latest posterior aside, and returns its small parts. Unless there is `more` to do, the solver is freed.
   */
  hold(more: boolean): { borderMean: Float64Array; corner: Float64Array; seams?: Seams; rounding: number } {
    const problem = this.problem as Problem;
    const { theta, posterior } = this.latest as NonNullable<LevelWorker["latest"]>;
    const { solution, kept, corner, varianceErrors, seams } = posterior;
    const { nodes, fieldSize } = problem.solver.spread;
    const { slots } = problem.layout;
    const sdError = varianceErrors?.map(
      (error, i) => error / (2 * Math.sqrt(kept[Math.floor(i / nodes) * slots + (i % nodes)])),
    );
    this.held = {
      mean: solution.subarray(0, fieldSize),
      records: more ? kept.slice() : kept,
      sdError,
      seamCorrections: seams?.corrections,
    };
    this.heldKnots = problem.solver.spread.own;
    const rounding = roundingError(problem, theta, posterior);
    if (!more) this.close();
    return { borderMean: solution.slice(fieldSize), corner, seams: seams?.layout, rounding };
  }

  /** Rank 0 returns some knots of the posterior that was set aside. */
  showKnots(span: Span): Pick<Posterior, "mean" | "records" | "seamCorrections"> {
    const own = this.heldKnots;
    const [from, to] = [span.from, span.to].map((knot) => Math.min(Math.max(knot, own.from), own.to) - own.from);
    const [mean, records, seamCorrections] = (["mean", "records", "seamCorrections"] as const).map((name) => {
      const all = this.held[name] ?? new Float64Array(0);
      const width = all.length / (lengthOf(own) || 1);
      return joinArrays(this.communicator.gather(all.subarray(from * width, to * width)));
    });
    return { mean, records, seamCorrections };
  }

  gatherRows(choice: RowChoice): RowBlock | undefined {
    return gatherRows(this.communicator, this.rows, choice);
  }

  /** One rank gives up its part of an array that was set aside, and rank 0 returns it. */
  handOver({ name, rank }: { name: SpreadArray; rank: number }): Float64Array | undefined {
    if (this.communicator.rank === rank) {
      this.communicator.send(0, this.held[name], { move: true });
      this.held[name] = undefined;
    }
    return this.communicator.rank === 0 ? this.communicator.receive(rank) : undefined;
  }

  private close(): void {
    this.opened = this.problem = this.latest = undefined;
  }

  private begin(model: LevelModel, made?: Structure): Structure {
    this.close(); // so that the old factors may be freed while the new pieces are analysed
    return made ?? structureOf(model);
  }

  /** The mesh's spectrum counts up to so many nodes. Threads share it. */
  private otherBytes(structure: Structure, { own }: Spread, { perRank }: MemoryLimit, largestSpectrum: number): number {
    const { nodes, timed } = structure.layout;
    const spectrum =
      timed && nodes <= largestSpectrum && (perRank || this.communicator.rank === 0) ? 8 * nodes ** 2 : 0;
    const rows = this.rows.blocks.reduce((sum, { site }) => sum + site.length, 0);
    return spectrum + bytesBesideSolver(structure, rows, lengthOf(own));
  }
}

function placesOf({ triangle, weights, effect }: SitePlaces, sites: Int32Array): SitePlaces {
  const picked = new Float64Array(3 * sites.length);
  for (let p = 0; p < picked.length; p++) picked[p] = weights[3 * sites[Math.floor(p / 3)] + (p % 3)];
  return { triangle: sites.map((s) => triangle[s]), effect: sites.map((s) => effect[s]), weights: picked };
}
