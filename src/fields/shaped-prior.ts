import type { Vector } from "../numerics/small-matrix.js";
import { FLOW, NEARLY_WHOLE, powerOf, reachesOf, smoothnessBounds, type ShapeParameters } from "./field-shape.js";
import { flowPieces } from "./flow-pieces.js";
import { spatialOrder } from "./models.js";
import type { Piece } from "./piece.js";
import { scalesOf, varianceInMetric } from "./scales.js";
import type { ShapedOperator } from "./shaped-operator.js";
import type { Spde } from "./spde.js";
import { fractionalSummands, monomial, typicalEigenvalue } from "./summands.js";
import type { Dual, Values, WidePattern } from "./wide-pattern.js";

/** M and A = M⁻¹K; and the precisions of the summands at one time for a sigma of 1, as polynomials p in M·p(A). */
interface Spatial {
  readonly mass: Float64Array;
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
const OUTSIDE_SPACE = ["rangeTime", ...FLOW];

const kappaOf = ({ smoothness, rangeSpace }: ShapeParameters) => Math.sqrt(8 * smoothness) / rangeSpace;

/** The precision of a field with a shape, as the pieces of each of its summands. */
export class ShapedPrior {
  private readonly isFractional: boolean;
  private readonly finest: number;
  private latest?: { readonly parameters: ShapeParameters; readonly ingredients: Ingredients };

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
    const parameters = this.settled(given);
    if (this.latest?.parameters !== given)
      this.latest = { parameters: given, ingredients: this.ingredients(parameters, this.spatial(parameters)) };
    const centre = this.latest.ingredients;
    const { ends, span } = name ? this.about(parameters, name) : { ends: [], span: 1 };
    const [below = centre, above = centre] = ends.map((end) =>
      this.ingredients(end, OUTSIDE_SPACE.includes(name as string) ? centre : this.spatial(end)),
    );
    const number = (pick: (own: Ingredients) => number): Dual<number> => ({
      value: pick(centre),
      slope: (pick(above) - pick(below)) / span,
    });
    function array(key: "mass" | "operator" | "deviations" | "transport"): Values {
      const [value, low, high] = [centre, below, above].map((own) => own[key] as Float64Array);
      return { value, slope: low === high ? undefined : high.map((entry, p) => (entry - low[p]) / span) };
    }

    const { wide } = this;
    const { orders, bands, axis } = this.spde;
    const powers = this.powers(array("mass"), array("operator"));
    const weights = centre.weights.map((_, k) => number((own) => own.weights[k]));
    const ofSummand = (s: number) =>
      wide.sum(
        centre.polynomials[s].map((_, m) => [number((own) => own.weights[0] * own.polynomials[s][m]), powers(m)]),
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
    const operator = whole.map((value, p) => value / mass[stiffness.row[p]]);
    const variance = varianceInMetric(power, kappa, this.spde.space);
    const shapes = this.isFractional
      ? fractionalSummands(power, this.finest / kappa ** 2)
      : [monomial(1, Math.round(power))];
    const polynomials = shapes.map((own) => own.map((coefficient) => variance * coefficient));
    if (this.operator.shape.boundaryCondition !== "normalised") return { mass, operator, polynomials };

    const [powers, sums] = [this.powers({ value: mass }, { value: operator }), new Float64Array(mass.length)];
    for (const own of polynomials) {
      const precision = this.wide.sum(own.map((value, m) => [{ value }, powers(m)]));
      this.variancesOf(precision.value).forEach((part, i) => (sums[i] += part));
    }
    return { mass, operator, polynomials, deviations: sums.map(Math.sqrt) };
  }

  /** What gives M·A^m. */
  private powers(mass: Values, operator: Values): (m: number) => Values {
    const known = [this.wide.diagonal(mass)];
    return (m) => {
      while (known.length <= m) known.push(this.wide.times(known[known.length - 1], operator));
      return known[m];
    };
  }
}
