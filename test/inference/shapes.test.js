import assert from "node:assert/strict";
import { fit, loadFit, simulate } from "whittle-gmrf";
import { boxMesh, icosphere } from "whittle-gmrf/mesh";
import { jitteredPlate } from "#dist/bench/meshes.js";
import { meshEdges } from "#dist/src/mesh/mesh.js";
import { smoothPower } from "#dist/src/numerics/brasil.js";
import { relativeError } from "#dist/src/numerics/power-rules.js";
import { denseFit } from "../support/dense-model.js";
import { denseBoth, denseRim, denseShaped } from "../support/dense-shapes.js";
import { assertClose, build, meanOf, randomSource, range } from "../support/dense.js";
import { inputError, scratch, test } from "../support/harness.js";
import { fitEach, fitHere } from "../support/many-fits.js";

const mesh = jitteredPlate(4, 4);
const nodes = range(16).map((i) => ({ x: mesh.vertices[3 * i], y: mesh.vertices[3 * i + 1] }));
const BASE = { rangeSpace: 2, sigma: 0.8, noiseSd: 0.3 };
const SECOND = { spatialFieldRange: 3, spatialFieldSigma: 0.5 };
const STRETCHES = { stretchEast: 1.3, stretchNortheast: 0.8 };
const FLOW = { flowEast: 0.7, flowNorth: -0.4 };

function sample(timed) {
  const random = randomSource(5);
  const sites = range(12).map(() => ({ x: 0.3 + 2.4 * random(), y: 0.3 + 2.4 * random() }));
  const at = (i) => ({ ...sites[i % 12], ...(timed && { time: i < 2 ? 2.25 * i : 2.25 * random() }) });
  const rows = range(40)
    .map(at)
    .map((row) => ({ ...row, value: Math.sin(2 * row.x + (row.time ?? 0)) + 0.3 * random.normal() }));
  return { sites, rows, points: range(3).map((k) => ({ ...at(k + 2), x: 1 + k / 2 })) };
}

/** x at the nodes, held within the sites' and standardised on those. */
function standardisedX(sites) {
  const xs = sites.map(({ x }) => x);
  const scale = Math.sqrt(meanOf(xs.map((x) => (x - meanOf(xs)) ** 2)));
  return nodes.map(({ x }) => (Math.min(Math.max(...xs), Math.max(Math.min(...xs), x)) - meanOf(xs)) / scale);
}

function moved(theta, name, step) {
  if (name in FLOW) return { ...theta, [name]: theta[name] + step };
  if (name !== "smoothness") return { ...theta, [name]: theta[name] * Math.exp(step) };
  const odds = ((theta[name] - 0.1) / (2 - theta[name])) * Math.exp(step);
  return { ...theta, [name]: 0.1 + (1.9 * odds) / (1 + odds) };
}

function setUp(options, given) {
  const { model = "matern", boundaryCondition, rangeCovariate, smoothness } = options;
  const timed = model !== "matern";
  const { sites, rows, points } = sample(timed);
  const axis = { knots: timed ? 4 : 1, step: 0.75 };
  const z = rangeCovariate && standardisedX(sites);
  const { low, high } = meshEdges(mesh);
  const edges = range(low.length).map((e) => [low[e], high[e]]);
  const rimAt = (length) => (boundaryCondition === "robin" && length ? denseRim(mesh, length, edges) : undefined);
  async function dense(theta, knots = axis.knots) {
    const [rim, secondRim] = [await rimAt(theta.rangeSpace), await rimAt(theta.spatialFieldRange)];
    const problem = { model, mesh, axis: { ...axis, knots }, z, rim, normalised: boundaryCondition === "normalised" };
    const covariance = (own) => denseBoth(problem, { smoothness, ...own }, secondRim);
    return denseFit({ ...problem, rows, effects: () => [1], covariance }, theta);
  }
  const fix = { ...BASE, ...(timed && { rangeTime: 1.5 }), ...given };
  const added = { spatialField: "spatialFieldRange" in fix, anisotropic: "stretchEast" in fix };
  return {
    fix,
    points,
    dense,
    options: { data: rows, value: "value", mesh, ...(timed && { timeStep: 0.75 }), ...added, ...options },
  };
}

async function compare(asked, given, tolerance, workers = 1) {
  const { fix, points, dense, options } = setUp(asked, given);
  const label = JSON.stringify(asked);
  const [result] = await fitEach([{ ...options, fix }], workers);
  const { logMarginalLikelihood, gradient } = result.summary;
  const truth = await dense(fix);
  assertClose(logMarginalLikelihood, truth.evidence, tolerance, `${label} evidence`, 1);
  for (const name of Object.keys(fix)) {
    const [up, down] = [await dense(moved(fix, name, 1e-4)), await dense(moved(fix, name, -1e-4))];
    assertClose(
      gradient[name],
      (up.evidence - down.evidence) / 2e-4,
      Math.max(2e-6, 5 * tolerance),
      `${label} by ${name}`,
      1,
    );
  }
  const predicted = await result.predict(points);
  for (const name of ["mean", "sd"])
    assertClose(
      predicted[name],
      points.map((point) => truth.predict(point)[name]),
      tolerance,
      `${label} ${name}`,
    );
  return { result, fix, dense };
}

test("shapes of whole order agree with dense kriging, in the evidence, its gradient and the predictions", async () => {
  await compare({ smoothness: 2 }, SECOND, 1e-8, 2);
  await compare({ boundaryCondition: "robin" }, SECOND, 1e-8);
  await compare({ boundaryCondition: "normalised", rangeCovariate: "x" }, { rangeRatio: 1.4, ...STRETCHES }, 1e-8);
  await compare({ model: "202", boundaryCondition: "robin" }, { siteSd: 0.3 }, 1e-8);
  await compare({ model: "220", boundaryCondition: "normalised" }, SECOND, 1e-8);
});

test("a flow agrees with dense kriging, and so do the forecasts of its saved fit", async () => {
  const asked = { model: "advection", rangeCovariate: "x" };
  const { result, fix, dense } = await compare(asked, { ...FLOW, ...SECOND, rangeRatio: 0.8, siteSd: 0.3 }, 1e-8, 2);
  assertClose([result.summary.flow.speed, result.summary.flow.bearing], [0.80623, 119.745], 1e-5);
  const folder = scratch();
  await result.save(folder);
  const point = { x: 1.2, y: 2, time: 3 };
  const [{ mean, sd }, truth] = [await (await loadFit(folder)).predict([point]), (await dense(fix, 17)).predict(point)];
  assertClose([mean[0], sd[0]], [truth.mean, truth.sd], 1e-7);
});

test("without a flow, model advection is model 121", async () => {
  const { options, fix } = setUp({ model: "121" });
  const [plain, still] = [
    await fitHere({ ...options, fix }),
    await fitHere({ ...options, fix, model: undefined, flow: "0,0" }),
  ];
  assert.equal(still.summary.model, "advection");
  assertClose(still.summary.logMarginalLikelihood, plain.summary.logMarginalLikelihood, 1e-11);
});

test("a fractional smoothness is as near to the exact power as its approximation allows", async () => {
  for (const [largest, bound] of [
    [100, 0.005],
    [1e3, 0.026],
    [1e4, 0.07],
  ]) {
    for (const power of [1e-4, 0.2, 0.5, 0.7, 0.9999])
      assert.ok(relativeError(smoothPower(power, 2, largest), power, largest) < bound, `${power} up to ${largest}`);
  }
  // On this mesh the spectrum ends near 25, where the approximation is within 0.001.
  await compare({ smoothness: 0.5 }, SECOND, 3e-3, 2);
  await compare({ smoothness: "estimate", boundaryCondition: "normalised" }, { smoothness: 1.4, ...STRETCHES }, 3e-3);
  await compare({ smoothness: "estimate" }, { smoothness: 1 }, 3e-3);
});

test("the gradient is that of the evidence, for counts and in a volume too", async () => {
  const random = randomSource(2);
  const data = range(60).map(() => ({ x: random(), y: random(), z: random(), count: random.below(6) }));
  const shape = { smoothness: "estimate", rangeCovariate: "z", likelihood: "poisson", mesh: boxMesh([2, 2, 2]) };
  const fix = { rangeSpace: 0.8, sigma: 0.7, smoothness: 0.9, rangeRatio: 1.3 };
  const at = async (theta) => (await fitHere({ data, value: "count", z: "z", ...shape, fix: theta })).summary;
  const { gradient } = await at(fix);
  // In a volume the smoothness runs from 0.1 to 1.5.
  const slopes = { smoothness: (0.8 * 0.6) / 1.4, rangeRatio: 1.3 };
  for (const [name, slope] of Object.entries(slopes)) {
    const [up, down] = [await at({ ...fix, [name]: fix[name] + 1e-4 }), await at({ ...fix, [name]: fix[name] - 1e-4 })];
    assertClose(
      gradient[name],
      (slope * (up.logMarginalLikelihood - down.logMarginalLikelihood)) / 2e-4,
      1e-5,
      name,
      1,
    );
  }
});

test("a covariate of the range comes from a column or a map, and a change of its units changes nothing", async () => {
  const { options, fix } = setUp({ rangeCovariate: "height" }, { rangeRatio: 1.5 });
  const data = options.data.map((row) => ({ ...row, height: row.x * row.y }));
  const rangeMap = data.slice(0, 12).map(({ x, y, height }) => ({ x, y, height: 50 + 1000 * height }));
  const [a, b] = [
    (await fit({ ...options, data, fix, workers: 2 })).summary,
    (await fitHere({ ...options, rangeMap, fix })).summary,
  ];
  assertClose(b.logMarginalLikelihood, a.logMarginalLikelihood, 1e-10);
  const heights = data.slice(0, 12).map(({ height }) => height);
  const { centre, scale, whereGreatest } = a.rangeCovariate;
  assertClose([centre, whereGreatest], [meanOf(heights), 2 * 1.5 ** ((Math.max(...heights) - centre) / scale)], 1e-10);
});

test("draws have the covariance of their shape", async () => {
  for (const [asked, fix] of [
    [{ smoothness: 0.4, boundaryCondition: "normalised" }, {}],
    [{ smoothness: 2.3 }, {}],
    [
      { model: "advection", steps: 3, timeStep: 0.75 },
      { rangeTime: 1.5, ...FLOW },
    ],
  ]) {
    const draws = [];
    const theta = { rangeSpace: 2, sigma: 0.8, ...fix };
    for await (const { value } of simulate({ mesh, ...asked, fix: theta, draws: 4000, workers: 1 })) draws.push(value);
    const problem = {
      model: asked.model ?? "matern",
      mesh,
      axis: { knots: 3, step: 0.75 },
      normalised: asked.boundaryCondition,
    };
    const truth = denseShaped(problem, { ...theta, smoothness: asked.smoothness });
    const errors = build(truth.length, truth.length, (i, j) => {
      const error = meanOf(draws.map((u) => u[i] * u[j])) - truth[i][j];
      return Math.abs(error) / Math.sqrt((truth[i][i] * truth[j][j] + truth[i][j] ** 2) / draws.length);
    });
    assert.ok(
      Math.max(...errors.flat()) < 4.5,
      `${JSON.stringify(asked)}: ${Math.max(...errors.flat())} standard errors`,
    );
  }
});

test("a fit warns where the mesh or the step cannot hold its shape", async () => {
  for (const [asked, given, name] of [
    [{ smoothness: 0.1 }, {}, "roughness"],
    [{ model: "advection" }, { flowEast: 2, flowNorth: 0 }, "flow"],
    [{ model: "advection" }, { ...FLOW, rangeTime: 100 }, "flow"],
    [{ boundaryCondition: "robin" }, { rangeSpace: 30 }, "meshMargin"],
    [{ rangeCovariate: "x" }, { rangeSpace: 4, rangeRatio: 3 }, "meshEdge"],
  ]) {
    const { options, fix } = setUp(asked, given);
    const { checks } = (await fitHere({ ...options, fix })).summary;
    assert.equal(checks.find((check) => check.name === name).passed, false, name);
  }
});

test("what cannot go together is refused by name", async () => {
  const [still, timed] = [setUp({}).options, setUp({ model: "121" }).options];
  const globe = {
    data: range(9).map((k) => ({ lon: 30 * k, lat: 9 * k, value: k % 4 })),
    value: "value",
    mesh: icosphere(1),
  };
  for (const [options, message] of [
    [{ ...timed, smoothness: 0.5 }, /--smoothness is for model matern, and model 121/],
    [{ ...still, smoothness: 0 }, /from 0.05 to 4/],
    [{ ...still, smoothness: 6 }, /4 at most in a fit/],
    [{ ...still, smoothness: "estimate", start: "smoothness=2.5" }, /between 0.1 and 2/],
    [{ ...still, fix: "smoothness=0.5" }, /It comes with --smoothness estimate/],
    [{ ...still, smoothness: 0.5, boundaryCondition: "robin" }, /robin cannot take --smoothness 0.5/],
    [{ ...timed, model: "220", boundaryCondition: "robin" }, /robin cannot take model 220/],
    [{ ...globe, boundaryCondition: "robin" }, /the mesh is closed/],
    [{ ...timed, flow: "1,2" }, /Model 121 has no flow/],
    [{ ...still, flow: "1,2" }, /Model advection needs several times/],
    [{ ...timed, model: "advection", method: "rbmc" }, /rbmc cannot take --model advection/],
    [{ ...still, rangeCovariate: "Value" }, /cannot be the --range-covariate/],
    [
      { ...still, rangeCovariate: "h", rangeMap: nodes.map((node) => ({ ...node, h: 2 })) },
      /h has the same mean at every place/,
    ],
    [
      { ...still, rangeCovariate: "h", rangeMap: nodes.map(({ x, y }) => ({ x: x + 50, y, h: y })) },
      /does not cover 100%/,
    ],
    [
      { ...still, smoothness: 3.5, fix: "rangeSpace=300,sigma=1,noiseSd=0.5" },
      /too ill-conditioned to trust|singular to rounding/,
    ],
    [{ ...still, rangeCovariate: "h", rangeMap: [{ lon: 0, lat: 0, h: 2 }] }, /must give its places as x and y/],
  ])
    await assert.rejects(fitHere(options), inputError(message));
  const draw = (options) => simulate({ mesh, fix: "rangeSpace=1,rangeTime=1,sigma=1", workers: 1, ...options }).next();
  await assert.rejects(draw({ model: "advection" }), inputError(/needs --flow/));
  await assert.rejects(draw({ model: "matern", smoothness: "estimate" }), inputError(/estimates nothing/));
});
