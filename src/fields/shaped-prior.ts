import type { Vector } from "../numerics/small-matrix.js";
import { FLOW, NEARLY_WHOLE, powerOf, reachesOf, smoothnessBounds, type ShapeParameters } from "./field-shape.js";
import { flowPieces } from "./flow-pieces.js";
import type { Root } from "./markov-factor.js";
import { spatialOrder } from "./models.js";
import type { Piece } from "./piece.js";
import { scalesOf, varianceInMetric } from "./scales.js";
import type { ShapedOperator } from "./shaped-operator.js";
import type { Spde } from "./spde.js";
import { fractionalSummands, monomial, typicalEigenvalue } from "./summands.js";
import type { Dual, Values, WidePattern } from "./wide-pattern.js";

/** M, K and A = M⁻¹K; and the precisions of the summands at one time for a sigma of 1, as polynomials p in M·p(A). */
interface Spatial {
  readonly mass: Float64Array;
  readonly whole: Float64Array;
  readonly operator: Float64Array;
  readonly polynomials: readonly Vector[];
  /** The deviations that those leave at the nodes, where the field is to be normalised. */
  readonly deviations?: Float64Array;
}

/** What the precision is a product of. None of these is ill-conditioned, so they may be differentiated by differences. */
interface Ingredients extends Spatial {
  /** γe²·γt^k */
  readonly weights: Vector;
  readonly transport?: Float64Array;
}

const STEP = 1e-4;
const OUTSIDE_SPACE = ["sigma", "rangeTime", ...FLOW];

const kappaOf = ({ smoothness, rangeSpace }: ShapeParameters) => Math.sqrt(8 * smoothness) / rangeSpace;

/** The precision of a field with a shape, as the pieces of each of its summands. */
export class ShapedPrior {
  private readonly isFractional: boolean;
  private readonly finest: number;
  private latest?: {
    readonly parameters: ShapeParameters;
    readonly centre: Ingredients;
    readonly knownPowers: Float64Array[];
    /** At the ends of each name's difference. */
    readonly beside: Map<string | undefined, Ingredients[]>;
  };

  /** `variancesOf` gives the diagonal of the inverse of a matrix on the wide pattern. */
  constructor(
    private readonly spde: Spde,
    private readonly operator: ShapedOperator,
    private readonly wide: WidePattern,
    private readonly variancesOf: (precision: Float64Array) => Float64Array,
  ) {
    this.isFractional = reachesOf(spde.orders, operator.shape, spde.space.dimension).length > 1;
    this.finest = this.isFractional ? typicalEigenvalue(spde.space) : 0;
  }

  /** The precision; or with a name, its derivative by that parameter's logarithm, the logit of the smoothness, or a flow. */
  pieces(given: ShapeParameters, name?: string): Piece[][] {
    // The evidence itself is read off this derivative, so it takes no difference.
    if (name === "sigma")
      return this.pieces(given).map((own) =>
        own.map((piece) => ({ ...piece, matrix: piece.matrix.map((x) => -2 * x) })),
      );
    const { centre, number, array, knownPowers } = this.differentiated(given, name);
    const { wide } = this;
    const { orders, bands, axis } = this.spde;
    const powers = this.powers(array, knownPowers);
    const weights = centre.weights.map((_, k) => number((own) => own.weights[k]));
    const ofSummand = (s: number) =>
      wide.sum(
        centre.polynomials[s].flatMap((coefficient, m) =>
          coefficient === 0 ? [] : [[number((own) => own.weights[0] * own.polynomials[s][m]), powers(m)] as const],
        ),
      );
    const summands: Piece<Values>[][] =
      orders.time === 0
        ? centre.polynomials.map((_, s) => [{ band: bands[0], matrix: ofSummand(s) }])
        : [
            [
              ...bands.map((band, k) => ({ band, matrix: wide.sum([[weights[k], powers(spatialOrder(orders, k))]]) })),
              ...(centre.transport ? flowPieces(wide, axis, weights, powers, array("transport")) : []),
            ],
          ];
    return summands.map((pieces) =>
      pieces.flatMap((piece) => {
        const { value, slope } = centre.deviations ? wide.scaled(piece.matrix, array("deviations")) : piece.matrix;
        const matrix = name ? slope : value;
        return matrix ? { ...piece, matrix } : [];
      }),
    );
  }

  /** Whether a field without time has the precision factor·M·A^m, which `root` then gives. */
  hasRoot(): boolean {
    return !this.isFractional && this.operator.shape.boundaryCondition !== "normalised";
  }

  root(given: ShapeParameters, name?: string): Root {
    const { centre, number, array } = this.differentiated(given, name);
    const order = centre.polynomials[0].length - 1;
    const factor = number((own) => own.weights[0] * own.polynomials[0][order]);
    return {
      order,
      factor: name === "sigma" ? { ...factor, slope: -2 * factor.value } : factor,
      mass: array("mass"),
      whole: array("whole"),
    };
  }

  /** The ingredients, and what picks one of them with its derivative by a name. */
  private differentiated(given: ShapeParameters, name?: string) {
    const parameters = this.settled(given);
    if (this.latest?.parameters !== given) {
      const centre = this.ingredients(parameters, this.spatial(parameters));
      this.latest = { parameters: given, centre, knownPowers: [], beside: new Map() };
    }
    const { centre, knownPowers, beside } = this.latest;
    const { ends, span } = name ? this.about(parameters, name) : { ends: [], span: 1 };
    const isSpatial = !OUTSIDE_SPACE.includes(name as string);
    if (!beside.has(name))
      beside.set(
        name,
        ends.map((end) => this.ingredients(end, isSpatial ? this.spatial(end) : centre)),
      );
    const [below = centre, above = centre] = beside.get(name) as Ingredients[];
    const number = (pick: (own: Ingredients) => number): Dual<number> => ({
      value: pick(centre),
      slope: (pick(above) - pick(below)) / span,
    });
    function array(key: "mass" | "whole" | "operator" | "deviations" | "transport"): Values {
      const [value, low, high] = [centre, below, above].map((own) => own[key] as Float64Array);
      if (low === high) return { value };
      const slope = new Float64Array(value.length);
      for (let p = 0; p < slope.length; p++) slope[p] = (high[p] - low[p]) / span;
      return { value, slope };
    }
    return { centre, knownPowers, number, array };
  }

  /** With the smoothness that the field has, given or not. An estimate is kept off whole powers, where summands vanish. */
  private settled(parameters: ShapeParameters): ShapeParameters {
    const { orders, space } = this.spde;
    const { smoothness: asked } = this.operator.shape;
    const half = space.dimension / 2;
    const power = powerOf(orders, space.dimension, asked === "estimate" ? parameters.smoothness : asked);
    const whole = Math.round(power);
    if (Math.abs(power - whole) >= NEARLY_WHOLE) return { ...parameters, smoothness: power - half };
    const aside = !this.isFractional ? 0 : power > whole && whole < 3 ? NEARLY_WHOLE : -NEARLY_WHOLE;
    return { ...parameters, smoothness: whole + aside - half };
  }

  /** The two ends of a central difference, and how far apart they are on the parameter's own scale. */
  private about(parameters: ShapeParameters, name: string): { ends: ShapeParameters[]; span: number } {
    const value = parameters[name];
    const at = (move: (side: number) => number) => [-1, 1].map((side) => ({ ...parameters, [name]: move(side) }));
    const slight = (STEP * parameters.rangeSpace) / parameters.rangeTime / 100;
    if (FLOW.includes(name)) return { ends: at((side) => value + side * slight), span: 2 * slight };
    if (name !== "smoothness") return { ends: at((side) => value * Math.exp(side * STEP)), span: 2 * STEP };
    const { dimension } = this.spde.space;
    const [{ lower, upper }, power] = [smoothnessBounds(dimension), value + dimension / 2];
    const step = Math.min(STEP / 4, Math.abs(power - Math.round(power)) / 50);
    return {
      ends: at((side) => value + side * step),
      span: (2 * step * (upper - lower)) / ((value - lower) * (upper - value)),
    };
  }

  /** In the metric, where γs is 1. */
  private weightsOf({ smoothness, rangeSpace, rangeTime, sigma }: ShapeParameters): Vector {
    const { radius, dimension } = this.spde.space;
    const range = Math.sqrt(8 * smoothness);
    const surface = { radius: radius && (radius * range) / rangeSpace, dimension };
    return scalesOf(this.spde.orders, surface, { rangeSpace: range, rangeTime, sigma }).terms.map(({ value }) => value);
  }

  private ingredients(parameters: ShapeParameters, spatial: Spatial): Ingredients {
    return {
      ...spatial,
      weights: this.spde.orders.time > 0 ? this.weightsOf(parameters) : [parameters.sigma ** -2],
      transport: this.operator.shape.drifts ? this.operator.transport(kappaOf(parameters), parameters) : undefined,
    };
  }

  private spatial(parameters: ShapeParameters): Spatial {
    const { stiffness, dimension } = this.spde.space;
    const power = parameters.smoothness + dimension / 2;
    const kappa = kappaOf(parameters);
    const { mass, operator: whole } = this.operator.pencil(kappa, parameters);
    const operator = new Float64Array(whole.length);
    for (let p = 0; p < whole.length; p++) operator[p] = whole[p] / mass[stiffness.row[p]];
    const variance = varianceInMetric(power, kappa, this.spde.space);
    const shapes = this.isFractional
      ? fractionalSummands(power, this.finest / kappa ** 2)
      : [monomial(1, Math.round(power))];
    const polynomials = shapes.map((own) => own.map((coefficient) => variance * coefficient));
    if (this.operator.shape.boundaryCondition !== "normalised") return { mass, whole, operator, polynomials };

    const [powers, sums] = [
      this.powers((key) => ({ value: { mass, whole, operator }[key] })),
      new Float64Array(mass.length),
    ];
    for (const own of polynomials) {
      const precision = this.wide.sum(own.map((value, m) => [{ value }, powers(m)]));
      this.variancesOf(precision.value).forEach((part, i) => (sums[i] += part));
    }
    return { mass, whole, operator, polynomials, deviations: sums.map(Math.sqrt) };
  }

  /** What gives M·A^m. Their values alone are taken from `known`, and added to it. */
  private powers(
    pick: (key: "mass" | "whole" | "operator") => Values,
    known: Float64Array[] = [],
  ): (m: number) => Values {
    const [made, operator] = [[this.wide.widened(pick("whole"))], pick("operator")];
    return (m) => {
      for (let k = made.length; k < m; k++) {
        made.push(this.wide.times(made[k - 1], operator, known[k]));
        known[k] = made[k].value;
      }
      return m === 0 ? this.wide.diagonal(pick("mass")) : made[m - 1];
    };
  }
}
