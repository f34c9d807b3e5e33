// The Laplace approximation with dense matrices, written straight from its formulas. Each component has its own unknowns.
import { add, build, dot, invert, meanOf, multiply, range, transpose } from "./dense.js";
import { densePrior, projector } from "./dense-model.js";

/** Stirling's series, after the recurrence has carried x past 15. */
export function logGamma(x) {
  if (x < 15) return logGamma(x + 1) - Math.log(x);
  const series = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188].reduce((sum, c, k) => sum + c / x ** (2 * k + 1), 0);
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series;
}

const logPoisson = (k, mean) => k * Math.log(mean) - mean - logGamma(k + 1);
const logGammaLaw = (y, shape, scale) =>
  (shape - 1) * Math.log(y) - y / scale - shape * Math.log(scale) - logGamma(shape);

/** Each gives its log density, and the first derivative of that by η. */
export const LAWS = {
  gaussian: {
    density: ({ value }, eta, { noiseSd }) =>
      -(((value - eta) / noiseSd) ** 2) / 2 - Math.log(noiseSd * Math.sqrt(2 * Math.PI)),
    slope: ({ value }, eta, { noiseSd }) => (value - eta) / noiseSd ** 2,
  },
  poisson: {
    density: ({ value }, eta) => logPoisson(value, Math.exp(eta)),
    slope: ({ value }, eta) => value - Math.exp(eta),
  },
  binomial: {
    density: ({ value, trials = 1 }, eta) =>
      logGamma(trials + 1) -
      logGamma(value + 1) -
      logGamma(trials - value + 1) +
      value * eta -
      trials * Math.log1p(Math.exp(eta)),
    slope: ({ value, trials = 1 }, eta) => value - trials / (1 + Math.exp(-eta)),
  },
  "negative-binomial": {
    density({ value }, eta, { size }) {
      const p = size / (size + Math.exp(eta));
      return (
        logGamma(value + size) - logGamma(size) - logGamma(value + 1) + size * Math.log(p) + value * Math.log(1 - p)
      );
    },
    slope: ({ value }, eta, { size }) => (size * (value - Math.exp(eta))) / (size + Math.exp(eta)),
  },
  gamma: {
    density: ({ value }, eta, { shape }) => logGammaLaw(value, shape, Math.exp(eta) / shape),
    slope: ({ value }, eta, { shape }) => shape * (value * Math.exp(-eta) - 1),
  },
  // A Poisson number of gamma amounts.
  tweedie: {
    density({ value }, eta, { dispersion, power }) {
      const count = Math.exp((2 - power) * eta) / (dispersion * (2 - power));
      const [shape, scale] = [(2 - power) / (power - 1), dispersion * (power - 1) * Math.exp((power - 1) * eta)];
      if (value === 0) return -count;
      return Math.log(
        range(60).reduce(
          (sum, k) => sum + Math.exp(logPoisson(k + 1, count) + logGammaLaw(value, (k + 1) * shape, scale)),
          0,
        ),
      );
    },
    slope: ({ value }, eta, { dispersion, power }) =>
      ((value - Math.exp(eta)) * Math.exp((1 - power) * eta)) / dispersion,
  },
  student: {
    density: ({ value }, eta, { scale }) =>
      Math.log(3 / (8 * scale)) - 2.5 * Math.log1p(((value - eta) / scale) ** 2 / 4),
    slope: ({ value }, eta, { scale }) => (5 * (value - eta)) / (4 * scale ** 2 + (value - eta) ** 2),
  },
};

/** The first and the second derivative at 0, to sixth order. */
export function differences(f, h) {
  const [centre, ...pairs] = [f(0), ...[1, 2, 3].map((k) => [f(k * h), f(-k * h)])];
  return [
    dot(
      [45, -9, 1],
      pairs.map(([up, down]) => up - down),
    ) /
      (60 * h),
    dot(
      [270, -27, 2],
      pairs.map(([up, down]) => up + down - 2 * centre),
    ) /
      (180 * h * h),
  ];
}

const apply = (m, vector) => m.map((row) => dot(row, vector));

/** The blocks of the prior precision, each with what gives a point's row of W. */
function componentsOf({ model, mesh, axis, rows, groups = [] }, theta) {
  const still = { ...axis, knots: 1 };
  const independent = (sd, keyOf) => {
    const keys = [...new Set(rows.map(keyOf))];
    return {
      precision: build(keys.length, keys.length, (i, j) => (i === j) / sd ** 2),
      at: (point) => keys.map((key) => +(key === keyOf(point))),
    };
  };
  const second = { ...theta, rangeSpace: theta.spatialFieldRange, sigma: theta.spatialFieldSigma };
  return [
    { precision: densePrior(model, mesh, axis, theta), at: (point) => projector(mesh, axis, point) },
    ...(second.sigma
      ? [{ precision: densePrior("matern", mesh, still, second), at: ({ x, y }) => projector(mesh, still, { x, y }) }]
      : []),
    ...(theta.siteSd ? [independent(theta.siteSd, ({ x, y }) => `${x} ${y}`)] : []),
    ...groups.map((name) => independent(theta[`randomSd.${name}`], (point) => point[name])),
  ];
}

/** With a flat prior on the effects, which `problem.effects` gives for a row. Newton's steps go on from `start`. */
export function denseLaplace(problem, theta, start) {
  const { rows, effects, likelihood = "gaussian" } = problem;
  const law = LAWS[likelihood];
  const components = componentsOf(problem, theta);
  const rowOf = (point) => [...components.flatMap(({ at }) => at(point)), ...effects(point)];
  const w = rows.map(rowOf);
  const [wt, size, fixed] = [transpose(w), w[0].length, effects(rows[0]).length];
  const q = build(size, size, () => 0);
  components.reduce((first, { precision }) => {
    precision.forEach((row, i) => row.forEach((value, j) => (q[first + i][first + j] = value)));
    return first + precision.length;
  }, 0);

  const predictors = (x) => apply(w, x).map((eta, i) => eta + (rows[i].offset ?? 0));
  const joint = (x) =>
    predictors(x).reduce((sum, eta, i) => sum + law.density(rows[i], eta, theta), -dot(x, apply(q, x)) / 2);
  let [x, hessian, bends] = [start ?? range(size).map(() => 0), undefined, undefined];
  for (let moved = Infinity; ;) {
    const eta = predictors(x);
    bends = rows.map((row, i) => differences((d) => law.slope(row, eta[i] + d, theta), 0.01));
    const weights = bends.map(([second]) => (moved > 0.05 && !start ? Math.abs(second) : -second));
    hessian = invert(
      add(
        q,
        multiply(
          wt.map((row) => row.map((value, i) => value * weights[i])),
          w,
        ),
      ),
    );
    if (moved < 1e-7) break;
    const pull = apply(
      wt,
      rows.map((row, i) => law.slope(row, eta[i], theta)),
    );
    const step = apply(hessian.inverse, add([pull], [apply(q, x)], -1)[0]);
    moved = Math.max(...step.map(Math.abs));
    x = add([x], [step], Math.min(1, 1 / moved))[0];
  }

  const covariance = (a, b) => dot(a, apply(hessian.inverse, b));
  const logPrior = components.reduce(
    (sum, { precision }) => sum + invert(precision).logDeterminant,
    fixed * Math.log(2 * Math.PI),
  );
  let corrected;
  const mean = () =>
    (corrected ??= add(
      [x],
      [
        apply(
          hessian.inverse,
          apply(
            wt,
            w.map((row, i) => (covariance(row, row) * bends[i][1]) / 2),
          ),
        ),
      ],
    )[0]);
  const of = (row, offset = 0) => ({ mean: dot(row, mean()) + offset, sd: Math.sqrt(covariance(row, row)) });
  return {
    mode: x,
    evidence: joint(x) + (logPrior - hessian.logDeterminant) / 2,
    effect: (j) => of(range(size).map((i) => +(i === size - fixed + j))),
    predict: (point) => of(rowOf(point), point.offset),
    covariance: (a, b) => covariance(rowOf(a), rowOf(b)),
    /** Of the mean over some points. */
    average: (points) => of(transpose(points.map(rowOf)).map(meanOf), meanOf(points.map(({ offset = 0 }) => offset))),
    /** For checks by sampling. */
    joint,
    rowOf,
    inverse: hessian.inverse,
  };
}

/** By the logarithms of the hyperparameters, and the logit of the power, to fourth order. */
export function denseGradient(problem, theta, start) {
  return Object.entries(theta).map(([name, value]) => {
    const moved = (d) =>
      name === "power" ? 1 + 1 / (1 + ((2 - value) / (value - 1)) * Math.exp(-d)) : value * Math.exp(d);
    const at = (d) => denseLaplace(problem, { ...theta, [name]: moved(d) }, start).evidence;
    return (8 * (at(0.005) - at(-0.005)) - at(0.01) + at(-0.01)) / 0.06;
  });
}
