import { decide, scatter } from "../../../runtime/collectives.js";
import type { Communicator } from "../../../runtime/communicator.js";
import { matrix, type Matrix } from "../../dense/matrix.js";
import { normalBlock, PURPOSE } from "../../numerics/random.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import type { Workspace } from "../../sparse/workspace.js";
import { assign } from "./assign.js";
import type { Assignment } from "./assignment.js";
import type { Conditioned, Conditioner } from "../conditioner.js";
import { planDomains, type PlanOptions } from "./plan.js";
import { Share, type Workload } from "./share.js";
import { lengthOf, Spread } from "../spread.js";
import { cornerTrace, type Stencil, type StencilValues } from "../stencil.js";

export type FactorOutcome =
  | { readonly status: "factored"; readonly logDeterminant: number }
  | { readonly status: "not-positive-definite"; readonly unknown: number };

/**
 * Exact substructuring (Zhumekenov, Krainski and Rue, "Parallel selected inversion for space-time Gaussian Markov
 * random fields", eq 24). Every rank makes the same calls at the same time, with its own part of each vector.
 */
export class Substructuring implements Conditioner {
  readonly spread: Spread;
  readonly parts: number;
  private readonly share: Share;
  private readonly keptLength: number;
  private readonly cornerEnds?: Stencil["corner"];
  /** Whether the values come as a table that only rank 0 has. */
  private readonly sharesTable: boolean;
  private kept?: Float64Array;

  /**
   * Splits rank 0's stencil over the ranks, which analyse their pieces. If `allHaveIt`, each also cuts out its own.
   * Nothing large is allocated before `factor`.
   */
  constructor(
    private readonly communicator: Communicator,
    readonly workspace: Workspace,
    stencil: Stencil | undefined,
    options?: PlanOptions & { readonly allHaveIt?: boolean },
  ) {
    const { rank, size } = communicator;
    const whole = rank === 0 || options?.allHaveIt ? stencil : undefined;
    const deal = whole && assign(whole, planDomains(whole, size, options), size);
    const pieceOf = (owner: number) => deal?.(owner) as Assignment;
    const assignment = options?.allHaveIt ? pieceOf(rank) : scatter(communicator, pieceOf);
    this.spread = new Spread(communicator, assignment.layout, assignment.spans);
    this.parts = assignment.parts;
    this.share = new Share(this.spread, workspace, assignment);
    this.keptLength = lengthOf(this.spread.own) * assignment.layout.keptSlots;
    this.sharesTable = assignment.tableSlots > 0 && !options?.allHaveIt && size > 1;
    this.cornerEnds = rank === 0 ? whole?.corner : undefined;
  }

  /** This rank's. */
  workload(): Workload {
    return this.share.workload();
  }

  /** Gives up factors, for this share of the memory that could be saved. Returns this rank's operations for them. */
  economise(share: number): number {
    return this.share.economise(share);
  }

  setData(records: Float64Array): void {
    this.share.setData(records);
  }

  /** With a right-hand side b, the following `invert` also gives Q⁻¹b. */
  factor(values: StencilValues, b?: Float64Array): FactorOutcome {
    const table = this.sharesTable ? this.communicator.broadcast(values.table) : values.table;
    const own = this.workspace.meter.during("factor", () => this.share.factor({ ...values, table }, b));
    return decide(this.communicator, own, (all): FactorOutcome => {
      const unknown = all.find(({ failure }) => failure !== undefined)?.failure;
      if (unknown !== undefined) return { status: "not-positive-definite", unknown };
      return { status: "factored", logDeterminant: all.reduce((sum, part) => sum + part.logDeterminant, 0) };
    });
  }

  /** The selected inverse. Without `keep`, the entries that an earlier call kept stay as they are. */
  invert(derivatives: readonly StencilValues[], keep: boolean): Omit<Conditioned, "logDeterminant"> {
    const kept = keep ? (this.kept = this.kept?.fill(0) ?? new Float64Array(this.keptLength)) : undefined;
    const { coefficients, table, data, corner, solution } = this.workspace.meter.during("invert", () =>
      this.share.invert(derivatives.length > 0, kept),
    );
    const byEntry = this.sharesTable ? this.communicator.reduce(table) : table;
    const hasTables = !this.sharesTable || this.communicator.rank === 0;
    const own = Float64Array.from(
      derivatives,
      (derivative) =>
        dotProduct(derivative.coefficients, coefficients) +
        (derivative.table && hasTables ? dotProduct(derivative.table, byEntry) : 0) +
        derivative.dataWeight * data +
        (this.cornerEnds ? cornerTrace(this.cornerEnds, derivative.corner, (e) => corner[e]) : 0),
    );
    return { solution, traces: Array.from(this.communicator.reduce(own)), kept: kept ?? new Float64Array(0), corner };
  }

  condition(values: StencilValues, b: Float64Array, derivatives: readonly StencilValues[]): Conditioned | undefined {
    const outcome = this.factor(values, b);
    if (outcome.status !== "factored") return undefined;
    return { logDeterminant: outcome.logDeterminant, ...this.invert(derivatives, true) };
  }

  prepare(values: StencilValues): boolean {
    return this.factor(values).status === "factored";
  }

  solve(b: Matrix): Matrix {
    return this.workspace.meter.during("solve", () => this.share.solve(b));
  }

  draw(seed: number, first: number, count: number): Matrix {
    const { own, nodes, size, fieldSize } = this.spread;
    const z = matrix(count, size);
    const fill = (purpose: number, part: number, at: number, length: number) =>
      z.data.set(normalBlock({ seed, purpose, draw: first, part }, count, length), count * at);
    for (let knot = own.from; knot < own.to; knot++) fill(PURPOSE.field, knot, (knot - own.from) * nodes, nodes);
    fill(PURPOSE.effects, 0, fieldSize, size - fieldSize);
    return this.colour(z);
  }

  inverseGram(b: Matrix): Matrix {
    const own = this.workspace.meter.during("solve", () => this.share.inverseGram(b));
    return matrix(b.rows, b.rows, this.communicator.reduce(own));
  }

  /** L⁻ᵀz, which has covariance Q⁻¹ if z is white noise. L depends on the parts. */
  colour(z: Matrix): Matrix {
    return this.share.colour(z);
  }
}
