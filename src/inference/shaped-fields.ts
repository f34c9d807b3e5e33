import type { Span } from "../../partitions/time-slabs.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import type { Substructuring } from "../domains/exact/substructuring.js";
import { lengthOf } from "../domains/spread.js";
import type { StencilValues } from "../domains/stencil.js";
import { MarkovFactor } from "../fields/markov-factor.js";
import type { Piece } from "../fields/piece.js";
import { ShapedOperator } from "../fields/shaped-operator.js";
import { ShapedPrior } from "../fields/shaped-prior.js";
import { diagonalOf } from "../sparse/sparse-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import { asFirst, FIRST, SECOND, type Fields, type Summand, type SummandAlgebra } from "./fields.js";
import type { Hyperparameters } from "./hyperparameters.js";
import { idleCorner, termsBySolver } from "./prior-choice.js";
import type { ShapedStencil } from "./shaped-stencil.js";

const NAMES = [FIRST, SECOND];

/** Fields with a shape. Their precisions are assembled for each θ, and kept until the next. */
export class ShapedFields implements Fields {
  readonly summands: Summand[];
  private readonly priors: ShapedPrior[];
  /** Of whole precisions, and of the operator alone. */
  private readonly factor: MarkovFactor;
  private readonly rootFactor: MarkovFactor;
  private latest?: { theta: Hyperparameters; byField: Hyperparameters[]; pieces: Map<string | undefined, Piece[][]> };

  /** `covariate` is that of the range, at the nodes. */
  constructor(
    private readonly shaped: ShapedStencil,
    covariate: Float64Array | undefined,
    workspace: Workspace,
  ) {
    const { fields, wide, order } = shaped;
    const factor = (this.factor = new MarkovFactor(wide.pattern, workspace));
    this.rootFactor = new MarkovFactor(fields[0].spde.space.stiffness, workspace);
    this.priors = fields.map(
      ({ spde, shape }) =>
        new ShapedPrior(spde, new ShapedOperator(spde.space, shape, covariate), wide, (q) => factor.variances(q)),
    );
    const names = fields.flatMap(({ summands }, k) => new Array<readonly string[]>(summands).fill(NAMES[k]));
    this.summands = order.map((own, k) => ({ names: names[own], pulls: (...given) => this.pulls(k, ...given) }));
  }

  values(theta: Hyperparameters, name: string | undefined, corner: Float64Array): Omit<StencilValues, "dataWeight"> {
    return this.shaped.values(this.pieces(theta, name), corner);
  }

  /** The first summand's precision, or its derivative, as a matrix of the stencil. */
  firstAlone(theta: Hyperparameters, name?: string): StencilValues {
    const corner = idleCorner(this.shaped.stencil, name === undefined ? 1 : 0);
    return { ...this.shaped.values(this.pieces(theta, name).slice(0, 1), corner, true), dataWeight: 0 };
  }

  algebras(solver: Substructuring): SummandAlgebra[] {
    const inTime: SummandAlgebra = (theta, names, vectors) => {
      const derivatives = names.map((name) => this.firstAlone(theta, name));
      return termsBySolver(solver, this.firstAlone(theta), derivatives, vectors);
    };
    const { knots, communicator } = solver.spread;
    const all = this.summands.map((_, k) => (k === 0 && knots > 1 ? inTime : this.inSpace(k)));
    return communicator.rank === 0 ? all : all.slice(0, knots > 1 ? 1 : 0);
  }

  private inSpace(k: number): SummandAlgebra {
    const { fields, order, wide } = this.shaped;
    const field = order[k] < fields[0].summands ? 0 : 1;
    const prior = this.priors[field];
    return (theta, names, vectors) => {
      const precision = this.pieces(theta)[k][0].matrix;
      if (!prior.hasRoot()) {
        const derivatives = names.map((name) => this.pieces(theta, name)[k].at(0)?.matrix);
        return this.factor.terms(precision, derivatives, vectors);
      }
      const own = this.at(theta).byField[field];
      const derivatives = names.map((name) => prior.root(own, FIRST[NAMES[field].indexOf(name)]));
      const diagonal = diagonalOf({ ...wide.pattern, value: precision }).reduce((a, b) => a + b);
      const rounding = Number.EPSILON * diagonal * own.sigma ** 2;
      return { ...this.rootFactor.termsOfRoot(prior.root(own), derivatives, vectors), rounding };
    };
  }

  private at(theta: Hyperparameters): NonNullable<ShapedFields["latest"]> {
    if (this.latest?.theta !== theta) this.latest = { theta, byField: [theta, asFirst(theta)], pieces: new Map() };
    return this.latest;
  }

  /** Of each summand. A rank with an empty mesh has none. */
  private pieces(theta: Hyperparameters, name?: string): Piece[][] {
    const { byField, pieces } = this.at(theta);
    const { fields, wide, order } = this.shaped;
    if (!pieces.has(name)) {
      const all = fields.flatMap(({ summands }, k) =>
        wide.pattern.size > 0 && (name === undefined || NAMES[k].includes(name))
          ? this.priors[k].pieces(byField[k], name === undefined ? name : FIRST[NAMES[k].indexOf(name)])
          : Array.from({ length: summands }, () => []),
      );
      pieces.set(
        name,
        order.map((own) => all[own]),
      );
    }
    return pieces.get(name) as Piece[][];
  }

  private pulls(
    k: number,
    theta: Hyperparameters,
    names: readonly string[],
    xAt: (knot: number) => Float64Array,
    span: Span,
  ): Matrix {
    const { wide, stencil } = this.shaped;
    const { size } = wide.pattern;
    const [reach, knots] = k === 0 ? [stencil.reach, stencil.knots] : [0, 1];
    const result = matrix(names.length, size * lengthOf(span));
    for (let t = Math.max(0, span.from - reach); result.columns > 0 && t < Math.min(knots, span.to + reach); t++) {
      const x = xAt(t);
      names.forEach((name, r) => {
        for (const { band, matrix: entries, skew } of this.pieces(theta, name)[k]) {
          for (let s = Math.max(span.from, t - reach); s <= Math.min(span.to - 1, t + reach); s++) {
            const weight = band[Math.min(s, t) * (reach + 1) + Math.abs(s - t)] * (skew && t > s ? -1 : 1);
            const first = (s - span.from) * size * names.length + r;
            if (weight !== 0) wide.addApplied(entries, weight, x, result.data, first, names.length);
          }
        }
      });
    }
    return result;
  }
}
