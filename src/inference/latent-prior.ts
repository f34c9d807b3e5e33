import { matrix, type Matrix } from "../dense/matrix.js";
import { lengthOf, type Spread } from "../domains/spread.js";
import type { StencilValues } from "../domains/stencil.js";
import { Window } from "../domains/window.js";
import { apply, combine, dotProduct, square, type Square, type Vector } from "../numerics/small-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import type { Fields, SummandAlgebra } from "./fields.js";
import { randomSdOf, type Hyperparameters } from "./hyperparameters.js";
import { ShapedFields } from "./shaped-fields.js";
import { stationaryFields } from "./stationary-fields.js";
import type { Structure } from "./structure.js";

/** The prior of the solver's fixed effects δ: its log density is constant − (δ + offset)ᵀ precision (δ + offset) / 2. */
export interface EffectsPrior {
  readonly precision: Square;
  readonly offset: Vector;
  /** Twice that constant, plus p·log 2π. */
  readonly logNormaliser: number;
}

/** Independent effects with one deviation, by their place among the sites and the effects. */
interface Batch {
  readonly name: string;
  readonly first: number;
  readonly count: number;
}

/** What the prior precision Q of all the latent unknowns does to a vector x. Arrays are this rank's part. */
export interface Pulls {
  readonly names: readonly string[];
  /** g_i = (∂Q/∂θ_i) x for each name. It is 0 for a name that is not the prior's. */
  readonly vectors: Matrix;
  /** Minus the gradient of the log prior density: Qx, with the offset of δ. */
  readonly whole: Float64Array;
  /** xᵀg_i, and minus twice the log density less its constant. */
  readonly forms: Vector;
  readonly squares: number;
  /** For each summand, its own part of the g_i of its own hyperparameters. */
  readonly bySummand: readonly Matrix[];
}

/** One rank's part of the prior of the fields and the effects. Every rank makes the same calls at the same time. */
export class LatentPrior {
  /** On this rank's knots and those that the stencil joins to them. */
  readonly halo: Window;
  readonly fields: Fields;
  /** What the summands of the latest determinant add to the bound on rounding. */
  rounding = 0;
  private readonly batches: Batch[];
  private readonly fieldSize: number;

  constructor(
    private readonly structure: Structure,
    private readonly spread: Spread,
    private readonly effects: EffectsPrior,
    workspace: Workspace,
  ) {
    const { stencil, layout, model, shaped } = structure;
    this.fields = shaped
      ? new ShapedFields(shaped, model.rangeCovariate, workspace)
      : stationaryFields(structure, workspace);
    this.halo = Window.around(spread, stencil.reach, stencil.reach);
    this.fieldSize = lengthOf(spread.own) * layout.nodes;
    // With one knot, only rank 0 has the layout of the sites.
    const sites = spread.knots > 1 ? layout.sites : spread.border - layout.effects;
    let first = sites + model.effects;
    this.batches = [
      ...(sites > 0 ? [{ name: "siteSd", first: 0, count: sites }] : []),
      ...(model.groups ?? []).map(({ name, levels: count }) => ({
        name: randomSdOf(name),
        first: (first += count) - count,
        count,
      })),
    ];
  }

  /** Q plus `weight` times a Gram matrix with this corner. */
  precision(theta: Hyperparameters, weight: number, dataCorner: Float64Array): StencilValues {
    const corner = dataCorner.map((value) => weight * value);
    for (const batch of this.batches) this.addToDiagonal(corner, batch, theta[batch.name] ** -2);
    this.effects.precision.forEach((row, i) => {
      for (let j = 0; j <= i && corner.length > 0; j++) corner[this.structure.layout.effectPair(i, j)] += row[j];
    });
    return { ...this.fields.values(theta, undefined, corner), dataWeight: weight };
  }

  /** Its derivative by a hyperparameter, given that of the weight. */
  derivative(theta: Hyperparameters, name: string, weight: number, dataCorner: Float64Array): StencilValues {
    const corner = dataCorner.map((value) => weight * value);
    for (const batch of this.batches)
      if (batch.name === name) this.addToDiagonal(corner, batch, -2 * theta[name] ** -2);
    return { ...this.fields.values(theta, name, corner), dataWeight: weight };
  }

  /** The right-hand side whose solution is the posterior mean: the data's `moments`, less the pull of δ's offset. */
  rightSide(weight: number, moments: Float64Array): Float64Array {
    const right = moments.map((value) => weight * value);
    if (this.spread.communicator.rank === 0)
      apply(this.effects.precision, this.effects.offset).forEach((pull, j) => (right[this.firstEffect() + j] -= pull));
    return right;
  }

  /** `names` must have all the deviations. Without them, those alone are taken. */
  pulls(theta: Hyperparameters, x: Float64Array, names: readonly string[] = this.deviations()): Pulls {
    const { spread, effects } = this;
    const { rank, reduce } = spread.communicator;
    const rows = names.length;
    const vectors = matrix(rows, spread.size);
    const bySummand = this.addFields(theta, x, names, vectors);
    const firstSite = this.firstEffect() - this.structure.layout.sites;
    for (const { name, first, count } of rank === 0 ? this.batches : []) {
      for (let i = firstSite + first, row = names.indexOf(name); i < firstSite + first + count; i++)
        vectors.data[i * rows + row] = -2 * theta[name] ** -2 * x[i];
    }
    // Each part of Q is proportional to its deviation to the power −2.
    const whole = new Float64Array(spread.size);
    for (const row of this.deviations().map((name) => names.indexOf(name)))
      for (let i = 0; i < whole.length; i++) whole[i] -= vectors.data[i * rows + row] / 2;
    const sums = new Float64Array(rows + 1);
    for (let i = 0; i < x.length; i++) for (let r = 0; r < rows; r++) sums[r] += x[i] * vectors.data[i * rows + r];
    sums[rows] = dotProduct(whole, x);
    if (rank === 0) {
      const beta = combine(effects.offset, Array.from(x.subarray(this.firstEffect())));
      const pull = apply(effects.precision, beta);
      whole.set(pull, this.firstEffect());
      sums[rows] += dotProduct(beta, pull);
    }
    const forms = Array.from(reduce(sums));
    return { names, vectors, whole, squares: forms.pop() as number, forms, bySummand };
  }

  /**
   * log|Q| with the constant of δ's prior, and its slopes; and if wanted the products g_iᵀQ⁻¹g_j. This may use the
   * solver's storage.
   */
  determinant(algebras: readonly SummandAlgebra[], theta: Hyperparameters, pulls: Pulls, withGram: boolean) {
    const { names, bySummand, forms } = pulls;
    let [logDeterminant, rounding] = [this.effects.logNormaliser, 0];
    const [slopes, gram] = [names.map(() => 0), square(names.length, () => 0)];
    algebras.forEach((algebra, k) => {
      const own = this.namesOfSummand(k, names);
      const terms = algebra(theta, own, withGram ? bySummand[k] : matrix(0, bySummand[k].columns));
      logDeterminant += terms.logDeterminant;
      rounding += terms.rounding ?? 0;
      own.forEach((name, i) => {
        const row = names.indexOf(name);
        slopes[row] += terms.slopes[i];
        if (withGram)
          own.forEach((other, j) => (gram[row][names.indexOf(other)] += terms.gram.data[i * own.length + j]));
      });
    });
    for (const { name, count } of this.batches) {
      const row = names.indexOf(name);
      logDeterminant -= 2 * count * Math.log(theta[name]);
      [slopes[row], gram[row][row]] = [-2 * count, -2 * forms[row]];
    }
    const whole = this.spread.communicator.broadcast({ logDeterminant, slopes, gram, rounding });
    this.rounding = whole.rounding;
    return whole;
  }

  /** Where δ starts in rank 0's part of a vector. */
  firstEffect(): number {
    return this.spread.size - this.structure.layout.effects;
  }

  private deviations(): string[] {
    return [
      "sigma",
      ...(this.structure.model.spatialField ? ["spatialFieldSigma"] : []),
      ...this.batches.map(({ name }) => name),
    ];
  }

  private namesOfSummand(k: number, names: readonly string[]): string[] {
    return names.filter((name) => this.fields.summands[k].names.includes(name));
  }

  private addToDiagonal(corner: Float64Array, { first, count }: Batch, value: number): void {
    const { layout } = this.structure;
    for (let b = first; b < first + count && corner.length > 0; b++)
      corner[b < layout.sites ? b : layout.effectPair(b - layout.sites, b - layout.sites)] += value;
  }

  /** Adds the fields' terms to the g_i. Each summand is its layer less the next one. */
  private addFields(theta: Hyperparameters, x: Float64Array, names: readonly string[], g: Matrix): Matrix[] {
    const { spread, fieldSize } = this;
    const { communicator } = spread;
    const { nodes } = this.structure.layout;
    const { summands } = this.fields;
    const startOf = (layer: number) => (layer === 0 ? 0 : fieldSize + (layer - 1) * nodes);
    const shared = <T>(own: T, exchange: (own: T) => T) => (spread.knots > 1 ? exchange(own) : own);
    const sumAt = this.halo.read(x, spread.nodes);
    const layers = summands
      .slice(1)
      .map((_, k) => shared(x.subarray(startOf(k + 1), startOf(k + 2)), communicator.broadcast));
    const leads = communicator.rank === 0;
    return summands.map((summand, k) => {
      const [own, next] = [this.namesOfSummand(k, names), layers.at(k)];
      const layerAt = k === 0 ? sumAt : () => layers[k - 1];
      const span = k === 0 ? spread.own : { from: 0, to: Number(leads) };
      const pulls = summand.pulls(theta, own, next ? (t) => subtract(layerAt(t), next) : layerAt, span);
      function add(from: Float64Array, first: number): void {
        own.forEach((name, r) => {
          for (let p = r, q = first * g.rows + names.indexOf(name); p < from.length; p += own.length, q += g.rows)
            g.data[q] += from[p];
        });
      }
      add(pulls.data, startOf(k));
      if (!next) return pulls;
      const ownTotals = new Float64Array(own.length * nodes);
      for (let p = 0; p < pulls.data.length; p++) ownTotals[p % ownTotals.length] -= pulls.data[p];
      const totals = shared<Float64Array>(ownTotals, communicator.reduce);
      if (leads) add(totals, startOf(k + 1));
      return pulls;
    });
  }
}

const subtract = (a: Float64Array, b: Float64Array) => b.map((value, i) => a[i] - value);
