// Small inverse problems whose answers follow from dense algebra.
import { maternField } from "whittle-gmrf/fields";
import { boxMesh } from "whittle-gmrf/mesh";
import { add, build, dot, identity, invert, multiply, range, scaled, transpose } from "./dense.js";
import { matrixOf } from "./fields.js";

const NODES = 21;
export const DATA = range(8).map((i) => 1 + 0.6 * Math.sin(i));
export const WINDOWS = build(DATA.length, NODES, (i, j) => Math.exp(-(((j - 2.5 * i) / 2) ** 2)) / 3.5);

/** Local means of g(field): of the field itself, or of its exponential, which fails above `most`. */
export function blurred({ linear = false, most = Infinity, without = [] } = {}) {
  const linearize = (m) => {
    if (m.some((value) => value > most)) throw new Error("the solver diverged");
    const [g, slope, bend] = linear ? [m, m.map(() => 1), m.map(() => 0)] : range(3).map(() => m.map(Math.exp));
    const spread = (weights, factor) => transpose(WINDOWS).map((column, j) => dot(column, weights) * factor(j));
    const all = {
      value: WINDOWS.map((row) => dot(row, g)),
      jvp: (d) =>
        WINDOWS.map((row) =>
          dot(
            row,
            d.map((value, j) => value * slope[j]),
          ),
        ),
      vjp: (weights) => spread(weights, (j) => slope[j]),
      hvp: (weights, d) => spread(weights, (j) => bend[j] * d[j]),
    };
    return Object.fromEntries(Object.entries(all).filter(([name]) => !without.includes(name)));
  };
  return { model: { linearize }, prior: maternField({ mesh: boxMesh([NODES - 1]), range: 0.4 }), priorMean: -0.2 };
}

const plain = blurred();
let latest;
/** Each linearization replaces the one before, as in a solver that has one factor. */
export const overwriting = {
  ...plain,
  model: {
    linearize(m) {
      latest = plain.model.linearize(m);
      return { value: latest.value, jvp: (d) => latest.jvp(d), vjp: (weights) => latest.vjp(weights) };
    },
  },
};

export const blurredModule = (options) => ({ module: new URL(import.meta.url), name: "blurred", options });

/** At a field: the gradient of the posterior's cost, and the inverse of its curvature. */
export function denseExpansion({ model, prior, priorMean }, field, noiseCovariance, full = false) {
  const { value, jvp, hvp } = model.linearize(field);
  const units = identity(prior.size);
  const [jacobian, weight] = [transpose(units.map(jvp)), invert(noiseCovariance).inverse];
  const precision = matrixOf(prior.applyPrecision, prior.size);
  const weights = weight.map((row) =>
    dot(
      row,
      value.map((predicted, i) => predicted - DATA[i]),
    ),
  );
  const gradient = transpose(jacobian).map(
    (column, j) =>
      dot(column, weights) +
      dot(
        precision[j],
        field.map((m) => m - priorMean),
      ),
  );
  const first = add(precision, multiply(transpose(jacobian), multiply(weight, jacobian)));
  return {
    gradient,
    covariance: invert(
      full
        ? add(
            first,
            units.map((unit) => hvp(weights, unit)),
          )
        : first,
    ).inverse,
  };
}

export const independentNoise = (sd) => scaled(identity(DATA.length), sd ** 2);
