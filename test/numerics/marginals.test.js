import assert from "node:assert/strict";
import { compositeDesign } from "#dist/src/numerics/composite-design.js";
import { marginalsOf } from "#dist/src/numerics/marginals.js";
import { assertClose, build, dot, identity, invert, randomSource, range, scaled } from "../support/dense.js";
import { test } from "../support/harness.js";

const LEVELS = [0.025, 0.5, 0.975];
const NORMAL_POINTS = [-1.959964, 0, 1.959964];
const sum = (values) => values.reduce((a, b) => a + b, 0);
const quadratic = (a, t) => sum(a.map((row, i) => t[i] * dot(row, t)));

function randomCurvature(d, random) {
  const root = build(d, d + 2, random.normal);
  return build(d, d, (i, j) => dot(root[i], root[j]));
}

test("the design has the known sizes, and gives a Gaussian's moments up to degree 4", () => {
  const random = randomSource(1);
  [3, 9, 15, 25, 27, 45, 79, 81, 147, 149, 151, 281].forEach((size, k) => {
    const d = k + 1;
    const [mode, curvature] = [range(d).map(random.normal), randomCurvature(d, random)];
    const design = compositeDesign(mode, curvature);
    assert.equal(design.length, size);
    assert.deepEqual(design[0].x, mode);
    const offsets = design.map(({ x }) => x.map((value, j) => value - mode[j]));
    const shares = design.map(({ logWeight }, i) => Math.exp(logWeight - quadratic(curvature, offsets[i]) / 2));
    // The moments of a generic projection involve every monomial of their degree.
    const direction = range(d).map(random.normal);
    const deviation = Math.sqrt(quadratic(invert(curvature).inverse, direction));
    const moment = (power) => sum(offsets.map((t, i) => shares[i] * (dot(t, direction) / deviation) ** power));
    assertClose(range(5).map(moment), [1, 0, 1, 0, 3], 1e-7, `moments for d = ${d}`);
  });
});

test("rounding does not change the design, even where curvatures are equal", () => {
  const random = randomSource(2);
  for (const curvature of [identity(3), build(3, 3, (i, j) => (i === j ? 2 : -0.5)), randomCurvature(3, random)]) {
    const pointsOf = (a) => compositeDesign([0, 0, 0], a).map(({ x }) => x);
    for (let trial = 0; trial < 5; trial++) {
      const rounded = curvature.map((row) => row.map((value) => value + 1e-13 * random.normal()));
      assertClose(pointsOf(rounded), pointsOf(curvature), 1e-9);
    }
  }
  assert.throws(() => compositeDesign([0], [[-1]]), /positive definite/);
});

/** The marginals of a log density that is NaN where it fails, from a curvature that is 30% too large. */
function integrate(logDensity, mode, roles) {
  const h = 1e-4;
  const differences = (f, x) => x.map((value, j) => (f(x.with(j, value + h)) - f(x.with(j, value - h))) / (2 * h));
  const probe = (x) =>
    Number.isNaN(logDensity(x)) ? undefined : { x, value: logDensity(x), gradient: differences(logDensity, x) };
  const hessian = mode.map((_, i) => differences((x) => probe(x).gradient[i], mode));
  const curvature = scaled(hessian, -1.3);
  const probed = compositeDesign(mode, curvature).map(({ x }) => probe(x));
  const batches = [];
  const evaluate = (xs) => (batches.push(xs.length), xs.map(probe));
  const result = marginalsOf(probed[0], curvature, probed, evaluate, roles);
  assert.ok(batches.length <= 3 && sum(batches) <= (mode.length <= 3 ? 40 : 6 * mode.length));
  for (const { x, density } of result.marginals) {
    assert.ok(x.every((value, i) => (i === 0 || value > x[i - 1]) && density[i] > 0));
    assertClose(sum(x.slice(1).map((value, i) => ((value - x[i]) * (density[i] + density[i + 1])) / 2)), 1, 1e-12);
  }
  return { ...result, batches };
}

const assertPoints = ({ quantile }, points, deviation) =>
  assertClose(LEVELS.map(quantile), points, 0.1, "quantiles", deviation);

/** Judges marginals by the midpoint rule on a box that holds the mass. */
function assertLikeQuadrature(marginals, logDensity, box, cells) {
  const middles = box.map(([low, high]) => range(cells).map((i) => low + ((i + 0.5) * (high - low)) / cells));
  const masses = box.map(() => new Array(cells).fill(0));
  const visit = (x) => {
    const j = x.length;
    if (j === box.length) return Math.exp(logDensity(x)) || 0;
    const slices = middles[j].map((value) => visit([...x, value]));
    slices.forEach((mass, i) => (masses[j][i] += mass));
    return sum(slices);
  };
  const total = visit([]);
  box.forEach(([low, high], j) => {
    const shares = masses[j].map((mass) => mass / total);
    const mean = dot(shares, middles[j]);
    const pointAt = (p) => {
      let i = 0;
      while (p > shares[i]) p -= shares[i++];
      return low + ((i + p / shares[i]) * (high - low)) / cells;
    };
    const variance = sum(shares.map((share, i) => share * (middles[j][i] - mean) ** 2));
    assertPoints(marginals[j], LEVELS.map(pointAt), Math.sqrt(variance));
  });
}

test("a correlated Gaussian is recovered from one batch", () => {
  const [mode, curvature] = [[3, -1, 0, 8, 2], scaled(randomCurvature(5, randomSource(3)), 50)];
  const offset = (x) => x.map((value, j) => value - mode[j]);
  const { marginals, misfit, batches } = integrate((x) => 100 - quadratic(curvature, offset(x)) / 2, mode);
  assert.equal(batches.length, 1);
  assert.ok(misfit < 0.1);
  invert(curvature).inverse.forEach((row, j) => {
    const sd = Math.sqrt(row[j]);
    const points = NORMAL_POINTS.map((z) => mode[j] + z * sd);
    assertPoints(marginals[j], points, sd);
    const normal = (x) => Math.exp(-((x - mode[j]) ** 2) / (2 * row[j])) / Math.sqrt(2 * Math.PI * row[j]);
    assertClose(marginals[j].density, marginals[j].x.map(normal), 0.1, "density");
  });
});

test("the logarithm of an exponential variable has its long tail, and the same one each time", () => {
  const run = () => integrate(([x]) => x - Math.exp(x), [0]).marginals[0];
  const marginal = run();
  const points = LEVELS.map((p) => Math.log(-Math.log(1 - p)));
  assertPoints(marginal, points, Math.PI / Math.sqrt(6));
  const exact = marginal.x.map((x) => Math.exp(x - Math.exp(x)));
  assertClose(marginal.density, exact, 0.05, "density");
  assert.deepEqual(run().density, marginal.density);
});

const logGamma = (shape, y) => shape * (y - Math.exp(y));
const SHAPES = {
  "a sheared pair of log-gamma variables": ([a, b]) => logGamma(1, a) + logGamma(2, b - 0.8 * a),
  "a banana": ([a, b]) => -(a * a) / 2 - 2 * (b - 0.4 * a * a) ** 2,
  "a funnel": ([a, b]) => -(a * a) / 2 - (b * b * Math.exp(-a)) / 2,
  "a Gaussian that cannot be evaluated beyond a line": ([a, b]) => (a > 1.5 ? NaN : -(a * a + b * b) / 2),
};

for (const [name, logDensity] of Object.entries(SHAPES)) {
  test(`the marginals of ${name} agree with quadrature`, () => {
    const box = build(2, 2, (_, end) => (end ? 12 : -12));
    assertLikeQuadrature(integrate(logDensity, [0, 0]).marginals, logDensity, box, 240);
  });
}

test("both arms are found where either of two deviations can explain the data alone", () => {
  // Forty numbers with a mean square of 1, whose variance is the sum of two squares with exponential priors.
  const logDensity = ([a, b]) =>
    logGamma(20, -Math.log(Math.exp(2 * a) + Math.exp(2 * b))) + logGamma(1, a) + logGamma(1, b + 1);
  let mode = [0, -1];
  const slope = (j) => (logDensity(mode.with(j, mode[j] + 1e-6)) - logDensity(mode)) / 1e-6;
  for (let step = 0; step < 2000; step++) mode = mode.map((value, j) => value + 0.01 * slope(j));
  const { marginals, misfit } = integrate(logDensity, mode, ["sigma", "noise"]);
  const box = build(2, 2, (_, end) => (end ? 1 : -11));
  assertLikeQuadrature(marginals, logDensity, box, 300);
  assert.ok(misfit < 0.5);
});

test("the misfit is large for a rippled density, and for one that fails all round its mode", () => {
  const rippled = ([a, b]) => -(a * a + b * b) / 2 - 2 * (Math.sin(a * a * b) ** 2 + Math.sin(a * b * b) ** 2);
  assert.ok(integrate(rippled, [0, 0]).misfit > 0.5);
  assert.ok(integrate(([x]) => (Math.abs(x) > 0.01 ? NaN : -x * x), [0]).misfit > 0.5);
});

test("points that do not line up with the design are refused", () => {
  const mode = { x: [0], value: 0, gradient: [0] };
  assert.throws(() => marginalsOf(mode, [[1]], [mode], () => []), /Expected 3 points/);
});
