import { sequence } from "../../partitions/graph.js";
import type { Span } from "../../partitions/time-slabs.js";
import { decide, scatter } from "../../runtime/collectives.js";
import { soloCommunicator, type Communicator } from "../../runtime/communicator.js";
import { fitWithin, type Loaded } from "../domains/exact/budget.js";
import type { MemoryLimit } from "../domains/memory.js";
import type { PlanOptions } from "../domains/exact/plan.js";
import type { MemoryPlan } from "../domains/rbmc/memory-plan.js";
import { StencilRbmc, type RbmcRequest, type Tuning } from "../domains/rbmc/stencil-rbmc.js";
import { leastTuning, tune } from "../domains/rbmc/tune.js";
import type { Seams } from "../domains/seams.js";
import { lengthOf, Spread } from "../domains/spread.js";
import { Substructuring } from "../domains/exact/substructuring.js";
import { pickPlaces } from "../mesh/interpolation.js";
import type { Workspace } from "../sparse/workspace.js";
import { roundingError, type Evaluation, type Evaluator, type Evidence, type Problem } from "./evidence.js";
import { gaussianEvaluator } from "./gaussian-evidence.js";
import { gramOf } from "./gram.js";
import { HeldPosterior, type ShownKnots, type SpreadArray } from "./held-posterior.js";
import type { Hyperparameters } from "./hyperparameters.js";
import { KnotRows } from "./knot-rows.js";
import { LaplaceEvaluator } from "./laplace-evidence.js";
import { LatentPrior, type EffectsPrior } from "./latent-prior.js";
import type { Family } from "./likelihoods/family.js";
import { Mixture } from "./mixture.js";
import { LARGEST_SPECTRUM, type PriorCosts } from "./prior-choice.js";
import { dealRows, type Period, type SitePlaces } from "./row-packs.js";
import { extraColumns, gatherRows, type RowBlock, type RowChoice, type Rows } from "./rows.js";
import { structureOf, type LatentModel, type Structure } from "./structure.js";

export interface LevelModel extends LatentModel {
  readonly memory: MemoryLimit;
  /** Whether the likelihood is not Gaussian, so that the rows are kept at their knots as well. */
  readonly keepsRows?: boolean;
}

/** What an open level needs to take its data. */
export interface Filling {
  readonly period: Period;
  readonly names: readonly string[];
  readonly effectsPrior: EffectsPrior;
  readonly effectNames: readonly string[];
  readonly ordinary: readonly number[];
  readonly costs: PriorCosts;
}

/** The small parts of a posterior. The border has the site effects and the other effects. */
export interface Border {
  readonly borderMean: Float64Array;
  readonly corner: Float64Array;
}

export interface Held extends Border {
  /** Where the likelihood is not Gaussian. */
  readonly borderMode?: Float64Array;
  readonly dataBorder: { readonly corner: Float64Array; readonly moments: Float64Array };
  readonly seams?: Seams;
  /** A bound on the relative error from rounding. */
  readonly rounding: number;
}

/** Hyperparameters to evaluate. With a `logWeight`, their posterior joins the mixture, with that plus its log evidence. */
export interface Visit {
  readonly theta: Hyperparameters;
  readonly logWeight?: number;
}

/** What a rank with so many rows and knots holds besides its solver: the rows, their Gram matrix, and some vectors. */
export function bytesBesideSolver(
  { layout, stencil }: Structure,
  model: LevelModel,
  rows: number,
  knots: number,
): number {
  const columns = model.effects + (model.groups?.length ?? 0);
  const [perRow, vectors] = model.keepsRows ? [200 + 24 * columns, 50] : [14 + 8 * columns, 22];
  // The tables of a precision and of its derivatives, with their pieces, and without time a factor of the prior.
  const tables = stencil.tabled ? 12 * (stencil.classes + 2) * stencil.from.length : 0;
  return rows * perRow + 8 * tables + 8 * (knots * (stencil.dataSlots + vectors * layout.nodes) + 150 * layout.nodes);
}

/** One rank's part in a fit: its rows, and its part of one level at a time. Rank 0 commands the methods. */
export class LevelWorker {
  private opened?: { structure: Structure; solver: Substructuring | StencilRbmc };
  private filled?: { problem: Problem; evaluator: Evaluator };
  private latest?: Evaluation;
  private held?: HeldPosterior;
  private mixture?: Mixture;
  /** A worker of this rank's own that has the whole level, where each rank evaluates other hyperparameters. */
  private apart?: LevelWorker;

  constructor(
    private readonly communicator: Communicator,
    private readonly workspace: Workspace,
    private readonly rows: Rows,
    private readonly family?: Family,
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
    return fitWithin(solver, model.memory, kept + this.otherBytes(structure, model, solver.spread, 4000));
  }

  /** The same for RBMC. The plan is for the least effort that the request allows. */
  openRbmc({ model, request }: { model: LevelModel; request: RbmcRequest }, made?: Structure): MemoryPlan {
    const structure = this.begin(model, made);
    const { stencil, layout } = structure;
    const spread = new Spread(this.communicator, stencil);
    const system = { stencil, spread, sparse: stencil.border - layout.effects, workspace: this.workspace };
    const otherBytes = this.otherBytes(structure, model, spread, LARGEST_SPECTRUM);
    const solver = new StencilRbmc(system, request, model.memory, otherBytes);
    this.opened = { structure, solver };
    const least = leastTuning(request);
    return solver.adopt(least, solver.patchesWith(least.overlap, 1));
  }

  /** Gathers the open level's data, and returns the number of its rows. Rank 0 brings the places of all the sites. */
  fill({ period, names, effectsPrior, effectNames, ordinary, costs }: Filling, all?: SitePlaces): number {
    const { communicator, workspace, rows, family } = this;
    const { structure, solver } = this.opened as NonNullable<LevelWorker["opened"]>;
    const { spread } = solver;
    const asked = communicator.gather(rows.sites);
    const places = scatter(communicator, (rank) => placesOf(all as SitePlaces, asked[rank]));
    const prior = new LatentPrior(structure, spread, effectsPrior, workspace);
    const problem = { ...structure, names, solver, prior, algebras: prior.fields.algebras(solver, costs) };
    const packs = dealRows(spread, rows.blocks, places, period);
    const evaluator = family
      ? new LaplaceEvaluator(
          problem,
          new KnotRows(spread, structure, packs, rows.extras, ordinary),
          family,
          workspace,
          {
            effectNames,
            sampled: solver instanceof StencilRbmc,
          },
        )
      : gaussianEvaluator(problem, gramOf(spread, structure, packs, extraColumns(rows.extras).count));
    this.filled = { problem, evaluator };
    return evaluator.rows;
  }

  tune(theta: Hyperparameters): ReturnType<typeof tune> {
    const { problem, evaluator } = this.level();
    const values = evaluator.precisionAt(theta);
    return values && tune(problem.solver as StencilRbmc, values);
  }

  adopt(tuning: Tuning): MemoryPlan {
    return (this.opened?.solver as StencilRbmc).adopt(tuning);
  }

  evaluate({ theta, withInformation }: { theta: Hyperparameters; withInformation: boolean }): Evidence | undefined {
    this.latest = undefined;
    const found = this.workspace.meter.during("evidence", () =>
      this.level().evaluator.evaluate(theta, withInformation),
    );
    return (this.latest = found)?.evidence;
  }

  /**
   * Sets the latest posterior aside, and returns its small parts. Unless there is `more` to do, the solver is freed.
   */
  hold(more: boolean): Held {
    const { problem, evaluator } = this.level();
    const { posterior, mode } = this.latest as Evaluation;
    const { solution, kept, corner, varianceErrors, seams } = posterior;
    const { nodes, slots, cornerLength } = problem.layout;
    const { own } = problem.solver.spread;
    const gram = evaluator.gram();
    const field = (x: Float64Array) => x.subarray(0, lengthOf(own) * nodes);
    const border = (x: Float64Array) => x.slice(x.length - problem.layout.sites - problem.layout.effects);
    this.held = new HeldPosterior(this.communicator, own, {
      mean: field(solution),
      mode: mode && field(mode),
      records: more ? kept.slice() : kept,
      sdError: varianceErrors?.map(
        (error, i) => error / (2 * Math.sqrt(kept[Math.floor(i / nodes) * slots + (i % nodes)])),
      ),
      seamCorrections: seams?.corrections,
      dataRecords: more && mode ? gram.records.slice() : gram.records,
      dataMoments: field(gram.moments),
    });
    const rounding = roundingError(problem, gram, this.latest as Evaluation);
    if (!more) this.close();
    return {
      borderMean: border(solution),
      borderMode: mode && border(mode),
      corner: corner.subarray(0, cornerLength),
      dataBorder: { corner: gram.corner, moments: border(gram.moments) },
      seams: seams?.layout,
      rounding,
    };
  }

  /** Gives every rank the whole level and all its rows, if each then fits into `bytes`. Returns whether it did. */
  goApart({ model, filling, places }: { model: LevelModel; filling: Filling; places: SitePlaces }): boolean {
    const { communicator, rows } = this;
    const all = communicator.broadcast(gatherRows(communicator, rows, { share: 1 })) as RowBlock;
    const whole = { ...rows, blocks: [all], sites: sequence(places.cell.length) };
    const worker = new LevelWorker(soloCommunicator(), this.workspace, whole, this.family);
    const { needed, repeated } = worker.openExact({ model });
    if (!decide(communicator, needed <= model.memory.bytes && repeated === 0, (fits) => fits.every(Boolean)))
      return false;
    this.close();
    worker.fill(filling, places);
    this.apart = worker;
    return true;
  }

  /** Rank 0 returns the evidence of each. */
  visit(visits: readonly Visit[]): (Evidence | undefined)[] {
    const { rank, size, gather } = this.communicator;
    if (this.apart) {
      const found = gather(this.apart.visit(visits.filter((_, k) => k % size === rank)));
      return rank > 0 ? [] : visits.map((_, k) => found[k % size][Math.floor(k / size)] ?? undefined);
    }
    return visits.map(({ theta, logWeight }) => {
      // The first also tells how the mode of the latent unknowns moves.
      const evidence = this.evaluate({ theta, withInformation: this.family !== undefined && !this.mixture });
      if (evidence && logWeight !== undefined)
        this.mixing().add(Math.exp(logWeight + evidence.value), (this.latest as Evaluation).posterior);
      return evidence;
    });
  }

  /** Puts the mixture in place of the posterior that was set aside, and frees the solver. */
  holdMixture(): Border {
    const { apart } = this;
    const { nodes, slots, sites, effects, cornerLength } = (apart ?? this).level().problem.layout;
    const { solution, kept, corner } = (apart ?? this).mixing().finish(apart && this.communicator);
    const { knots, arrays } = this.held as HeldPosterior;
    const first = apart ? knots.from : 0;
    arrays.mean = solution.slice(first * nodes, (first + lengthOf(knots)) * nodes);
    arrays.records = apart ? kept.slice(first * slots, knots.to * slots) : kept;
    this.close();
    return { borderMean: solution.slice(solution.length - sites - effects), corner: corner.subarray(0, cornerLength) };
  }

  showKnots(span: Span): ShownKnots {
    return (this.held as HeldPosterior).show(span);
  }

  handOver({ name, rank }: { name: SpreadArray; rank: number }): Float64Array | undefined {
    return (this.held as HeldPosterior).handOver(name, rank);
  }

  gatherRows(choice: RowChoice): RowBlock | undefined {
    return gatherRows(this.communicator, this.rows, choice);
  }

  close(): void {
    this.opened = this.filled = this.latest = this.mixture = this.apart = undefined;
  }

  private level(): NonNullable<LevelWorker["filled"]> {
    return this.filled as NonNullable<LevelWorker["filled"]>;
  }

  private mixing(): Mixture {
    const { stencil, solver } = this.level().problem;
    return (this.mixture ??= new Mixture({ stencil, spread: solver.spread }));
  }

  private begin(model: LevelModel, made?: Structure): Structure {
    this.close(); // so that the old factors may be freed while the new pieces are analysed
    return made ?? structureOf(model);
  }

  /** The mesh's spectrum counts up to so many nodes. Threads share it. */
  private otherBytes(structure: Structure, model: LevelModel, { own }: Spread, largestSpectrum: number): number {
    const { nodes, timed } = structure.layout;
    const isHere = model.memory.perRank || this.communicator.rank === 0;
    const spectrum = timed && nodes <= largestSpectrum && isHere ? 8 * nodes ** 2 : 0;
    const rows = this.rows.blocks.reduce((sum, { site }) => sum + site.length, 0);
    return spectrum + bytesBesideSolver(structure, model, rows, lengthOf(own));
  }
}

function placesOf(all: SitePlaces, sites: Int32Array): SitePlaces {
  return { ...pickPlaces(all, sites), effect: sites.map((s) => all.effect[s]) };
}
