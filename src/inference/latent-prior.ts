import { block, copyMatrix, matrix, type Matrix } from "../dense/matrix.js";
import { lengthOf, type Spread } from "../domains/spread.js";
import type { StencilValues } from "../domains/stencil.js";
import { Window } from "../domains/window.js";
import { MODELS } from "../fields/models.js";
import type { PriorAlgebra } from "../fields/prior-algebra.js";
import { scalesOf, type Scales } from "../fields/scales.js";
import { applyPrecisions, coefficientsOf } from "../fields/spde.js";
import { apply, combine, dotProduct, square, type Square, type Vector } from "../numerics/small-matrix.js";
import { randomSdOf, type Hyperparameters } from "./hyperparameters.js";
import type { Variant } from "./spatial-field.js";
import type { Structure } from "./structure.js";

/** The prior of the solver's fixed effects δ: its log density is constant − (δ + offset)ᵀ precision (δ + offset) / 2. */
export interface EffectsPrior {
  readonly precision: Square;
  readonly offset: Vector;
  /** Twice that constant, plus p·log 2π. */
  readonly logNormaliser: number;
}

/** The hyperparameters of the two fields, in the order of their scales' slopes. */
const FIRST = ["rangeSpace", "rangeTime", "sigma", "stretchEast", "stretchNortheast"];
const SECOND = ["spatialFieldRange", "", "spatialFieldSigma", "stretchEast", "stretchNortheast"];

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
  /** For each field, its own part of the g_i of its own hyperparameters. */
  readonly byField: readonly Matrix[];
}

/** What gives the determinants of the two fields' precisions. The first gives whole sums, and the second is rank 0's. */
export type FieldAlgebras = readonly [PriorAlgebra["evaluate"], PriorAlgebra["evaluate"] | undefined];

/** One rank's part of the prior of the fields and the effects. Every rank makes the same calls at the same time. */
export class LatentPrior {
  /** On this rank's knots and those that the stencil joins to them. */
  readonly halo: Window;
  private readonly batches: Batch[];
  private readonly fieldSize: number;

  constructor(
    private readonly structure: Structure,
    private readonly spread: Spread,
    private readonly effects: EffectsPrior,
  ) {
    const { stencil, layout, model } = structure;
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
    const [u, v] = this.scales(theta);
    return this.values([u], v && [v], weight, corner);
  }

  /** Its derivative by a hyperparameter, given that of the weight. */
  derivative(theta: Hyperparameters, name: string, weight: number, dataCorner: Float64Array): StencilValues {
    const corner = dataCorner.map((value) => weight * value);
    for (const batch of this.batches)
      if (batch.name === name) this.addToDiagonal(corner, batch, -2 * theta[name] ** -2);
    const [u, v] = this.scales(theta).map((scales, k): Variant | undefined => {
      const parameter = [FIRST, SECOND][k].indexOf(name);
      return parameter < 0 ? undefined : [scales, parameter];
    });
    return this.values(u, v, weight, corner);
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
    const byField = this.addFields(theta, x, names, vectors);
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
    return { names, vectors, whole, squares: forms.pop() as number, forms, byField };
  }

  /**
   * log|Q| with the constant of δ's prior, and its slopes; and if wanted the products g_iᵀQ⁻¹g_j. This may use the
   * solver's storage.
   */
  determinant(algebras: FieldAlgebras, theta: Hyperparameters, pulls: Pulls, withGram: boolean) {
    const { names, byField, forms } = pulls;
    const { rank, broadcast } = this.spread.communicator;
    const fields = this.scales(theta).map((scales, k) =>
      algebras[k]?.(scales, withGram ? byField[k] : matrix(0, byField[k].columns)),
    );
    let { logNormaliser: logDeterminant } = this.effects;
    const [slopes, gram] = [names.map(() => 0), square(names.length, () => 0)];
    fields.forEach((terms, k) => {
      if (!terms || rank > 0) return;
      logDeterminant += terms.logDeterminant;
      const own = this.namesOfField(k, names);
      own.forEach((name, i) => {
        const row = names.indexOf(name);
        slopes[row] += terms.slopes[[FIRST, SECOND][k].indexOf(name)];
        if (withGram)
          own.forEach((other, j) => (gram[row][names.indexOf(other)] += terms.gram.data[i * own.length + j]));
      });
    });
    for (const { name, count } of this.batches) {
      const row = names.indexOf(name);
      logDeterminant -= 2 * count * Math.log(theta[name]);
      [slopes[row], gram[row][row]] = [-2 * count, -2 * forms[row]];
    }
    return broadcast({ logDeterminant, slopes, gram });
  }

  /** Where δ starts in rank 0's part of a vector. */
  firstEffect(): number {
    return this.spread.size - this.structure.layout.effects;
  }

  private deviations(): string[] {
    return ["sigma", ...(this.structure.second ? ["spatialFieldSigma"] : []), ...this.batches.map(({ name }) => name)];
  }

  private namesOfField(k: number, names: readonly string[]): string[] {
    return names.filter((name) => [FIRST, SECOND][k].includes(name));
  }

  private scales(theta: Hyperparameters): Scales[] {
    const { spde, model, second } = this.structure;
    const { stretchEast, stretchNortheast, spatialFieldRange: rangeSpace, spatialFieldSigma: sigma } = theta;
    const stretches = model.anisotropic ? { stretchEast, stretchNortheast } : undefined;
    const first = scalesOf(spde.orders, spde.space, theta, stretches);
    if (!second) return [first];
    return [first, scalesOf(MODELS.matern, spde.space, { rangeSpace, rangeTime: 1, sigma }, stretches)];
  }

  private values(u: Variant | undefined, v: Variant | undefined, dataWeight: number, corner: Float64Array) {
    const { spde, second, stencil } = this.structure;
    if (second) return { ...second.values(u, v, corner), dataWeight };
    const { classes, blocks, terms } = stencil;
    return {
      coefficients: u ? coefficientsOf(spde, ...u) : new Float64Array(classes * blocks * terms),
      dataWeight,
      corner,
    };
  }

  private addToDiagonal(corner: Float64Array, { first, count }: Batch, value: number): void {
    const { layout } = this.structure;
    for (let b = first; b < first + count && corner.length > 0; b++)
      corner[b < layout.sites ? b : layout.effectPair(b - layout.sites, b - layout.sites)] += value;
  }

  /** Adds the fields' terms to the g_i. With a second field v, the first is u = w − v. */
  private addFields(theta: Hyperparameters, x: Float64Array, names: readonly string[], g: Matrix): Matrix[] {
    const { spread, fieldSize } = this;
    const { communicator } = spread;
    const { spde, second, layout } = this.structure;
    const { nodes } = layout;
    const scales = this.scales(theta);
    const shared = <T>(own: T, exchange: (own: T) => T) => (spread.knots > 1 ? exchange(own) : own);
    const sumAt = this.halo.read(x, spread.nodes);
    const v = second && shared(x.subarray(fieldSize, fieldSize + nodes), communicator.broadcast);
    const [firstNames, secondNames] = [0, 1].map((k) => this.namesOfField(k, names));
    const tables = firstNames.map((name) => coefficientsOf(spde, scales[0], FIRST.indexOf(name)));
    const own = applyPrecisions(spde, tables, v ? (t) => subtract(sumAt(t), v) : sumAt, spread.own);
    firstNames.forEach((name, r) =>
      copyMatrix(block(own, r, 0, 1, fieldSize), block(g, names.indexOf(name), 0, 1, fieldSize)),
    );
    if (!second || !v) return [own];

    const ownTotals = new Float64Array(own.rows * nodes);
    for (let p = 0; p < own.data.length; p++) ownTotals[p % ownTotals.length] -= own.data[p];
    const totals = shared<Float64Array>(ownTotals, communicator.reduce);
    const others = secondNames.map((name) => coefficientsOf(second.spde, scales[1], SECOND.indexOf(name)));
    const lasting = applyPrecisions(second.spde, others, () => v, { from: 0, to: communicator.rank === 0 ? 1 : 0 });
    const add = (from: Float64Array, rowNames: readonly string[]) =>
      rowNames.forEach((name, r) => {
        for (let i = 0, row = names.indexOf(name); i < lasting.columns; i++)
          g.data[(fieldSize + i) * g.rows + row] += from[i * rowNames.length + r];
      });
    add(totals, firstNames);
    add(lasting.data, secondNames);
    return [own, lasting];
  }
}

const subtract = (a: Float64Array, b: Float64Array) => b.map((value, i) => a[i] - value);
