import assert from "node:assert/strict";
import { maternField } from "whittle-gmrf/fields";
import { conductivityModel, updateOptimum } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";
import { heatedRod } from "#dist/examples/models/heated-rod.js";
import { selectKernels } from "#dist/src/dense/select.js";
import { calibrate, designOf } from "#dist/src/inverse/discrepancy/calibration.js";
import { gradientChange } from "#dist/src/inverse/discrepancy/sensitivity.js";
import { add, assertClose, build, dot, identity, invert, largest, meanOf } from "../support/dense.js";
import { multiply, range, scaled, transpose } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";

const [NODES, H, ALPHA] = [8, 1 / 7, 0.01];
const rod = heatedRod(NODES);
const trials = (z) => [
  z.map((value, i) => value + Math.cos(Math.PI * i * H)),
  z.map((value, i) => value + (i * H) ** 2),
];
const options = { ...rod.options, trials, draws: 0, tolerance: 1e-12 };
const found = await updateOptimum({ ...options, draws: 300, components: NODES });
const centre = found.cheapOptimum;
const tried = [centre, ...trials(centre)];

const inverse = (a) => invert(a).inverse;
const times = (a, x) => a.map((row) => dot(row, x));
const minus = (x, y) => x.map((value, i) => value - y[i]);
const product = (...factors) => factors.reduce((a, b) => multiply(a, b));
const kronecker = (a, b) => a.flatMap((outer) => b.map((inner) => outer.flatMap((x) => inner.map((y) => x * y))));
const beside = (a, b) => a.map((row, i) => [...row, ...b[i]]);
const rowsOf = (draws) => range(draws.length / NODES).map((k) => [...draws.subarray(k * NODES, (k + 1) * NODES)]);
const isEnd = (i) => i === 0 || i === NODES - 1;
const banded = (on, off) =>
  build(NODES, NODES, (i, j) => (i === j ? (isEnd(i) ? on : 2 * on) : Math.abs(i - j) === 1 ? off : 0));

// The paper's matrices, in full.
const [I, M, K] = [identity(NODES), banded(H / 3, H / 6), banded(1 / H, -1 / H)];
const squared = (d) => product(d, inverse(M), d);
const [L, GAMMA] = [squared(scaled(add(M, K, 5e-3), 15)), inverse(squared(add(M, K, 1e-5)))];
const ends = build(NODES, NODES, (i, j) => Number(i === j && isEnd(i)));
const S = multiply(inverse(add(K, ends, 2)), M);
const hessian = add(product(transpose(S), M, S), add(scaled(M, 10), K, 0.01));
const wanted = range(NODES).map((i) => 50 - 30 * (i * H - 0.5) ** 2);
const j = times(M, minus(times(S, centre), wanted));
const observed = tried.map((z) => minus(rod.options.expensive(z), times(S, z)));
const evaluating = (z) => beside(I, kronecker(I, [times(M, z)]));
const [mz, A] = [[times(M, centre)], tried.flatMap(evaluating)];
const second = add(product(M, GAMMA, M), multiply(transpose(mz), mz));
const precision = [...beside(L, kronecker(L, mz)), ...beside(kronecker(L, transpose(mz)), kronecker(L, second))];
const SIGMA = inverse(add(precision, multiply(transpose(A), A), 1 / ALPHA));
const theta = times(multiply(SIGMA, scaled(transpose(A), 1 / ALPHA)), observed.map((y) => [...y]).flat());
const B = add(product(transpose(S), M, evaluating(centre)), beside(scaled(I, 0), kronecker([j], M)));
const covarianceOf = (map) => product(map, SIGMA, transpose(map));

function assertSpread(draws, mean, covariance) {
  const weight = inverse(covariance);
  const squares = rowsOf(draws).map((draw) => dot(minus(draw, mean), times(weight, minus(draw, mean))));
  assertClose(meanOf(squares), NODES, 4, "mean square", Math.sqrt((2 * NODES) / squares.length));
}

test("the change of the gradient has the mean and the covariance of the 72 coefficients' posterior", async () => {
  const rooted = (prior) => ({
    columns: NODES,
    root: prior.applyRoot,
    rootTransposed: prior.applyRootTransposed,
    precision: prior.applyPrecision,
  });
  const [controls, states] = [rooted(options.controlPrior), rooted(options.discrepancyPrior)];
  const design = designOf(centre, tried.slice(1), controls, selectKernels());
  const reduced = {
    stateGradient: Float64Array.from(j),
    pull: async (change) => Float64Array.from(times(multiply(transpose(S), M), change)),
  };
  const change = gradientChange(reduced, design, await calibrate(design, observed, states, ALPHA), {
    controls,
    states,
  });
  const [mean, columns] = [await change.mean(), []];
  // A draw is affine in its 56 normal numbers, so unit vectors give a root of its covariance.
  for (let unit = 0; unit < 7 * NODES; unit++) {
    let place = 0;
    const normals = (count) => new Float64Array(count).map(() => Number(place++ === unit));
    columns.push([...minus(await change.draw({ normals }), mean)]);
    assert.equal(place, 7 * NODES);
  }
  const pairs = [
    [[...mean], times(B, theta)],
    [multiply(transpose(columns), columns).flat(), covarianceOf(B).flat()],
  ];
  for (const [ours, dense] of pairs) assertClose(ours, dense, 1e-10);
  return `off by ${pairs.map(([ours, dense]) => (largest(minus(ours, dense)) / largest(dense)).toPrecision(2))}`;
});

test("the optimum, its draws and their components are those of dense algebra", () => {
  const move = multiply(inverse(hessian), B);
  assertClose(minus(centre, found.optimum), times(move, theta), 1e-9);
  assertSpread(found.draws, found.optimum, covarianceOf(move));
  const centred = rowsOf(found.draws).map((draw) => minus(draw, found.optimum));
  const sampled = scaled(multiply(transpose(centred), centred), 1 / 300);
  for (const { direction, sd, scores } of found.components) {
    assertClose(times(sampled, direction), scaled([[...direction]], sd ** 2), 1e-7);
    assertClose(scores, times(centred, direction), 1e-10);
  }
  assertClose(NODES * meanOf(found.components.map(({ share }) => share)), 1, 1e-10);
  assert.deepEqual([found.expensiveSolves, found.warnings], [3, []]);
});

test("the discrepancy has its dense posterior away from the trials, and its prior", async () => {
  const control = centre.map((value, i) => value + Math.sin(5 * i));
  const mean = times(evaluating(control), theta);
  assertClose(found.discrepancy(control), mean, 1e-9);
  assertSpread(await found.sampleDiscrepancy(control, { draws: 100 }), mean, covarianceOf(evaluating(control)));
  const { controls, discrepancies } = found.samplePrior({ draws: 300 });
  assertSpread(controls, centre, GAMMA);
  const weight = inverse(GAMMA);
  const sizes = rowsOf(controls).map((z) => Math.sqrt(1 + dot(minus(z, centre), times(weight, minus(z, centre)))));
  const plain = discrepancies.map((value, p) => value / sizes[Math.floor(p / NODES)]);
  assertSpread(plain, new Float64Array(NODES), inverse(L));
});

test("without noise the discrepancy and its draws meet every trial, and one trial is smoothed", async () => {
  const exact = await updateOptimum({ ...options, noiseSd: 1e-8 });
  for (const [l, control] of tried.entries()) {
    assertClose(exact.discrepancy(control), observed[l], 1e-9);
    assertClose(await exact.sampleDiscrepancy(control), observed[l], 5, "a draw, in units of the noise", 1e-8);
  }
  const lone = await updateOptimum({ ...options, trials: undefined });
  assertClose(lone.discrepancy(tried[1]), times(inverse(add(I, L, ALPHA)), observed[0]), 1e-10);
});

test("on 200 nodes two expensive solves correct the optimum, and one does not", async () => {
  const { options: fine, expensiveModel, expensiveCost, distance } = heatedRod();
  let calls = 0;
  const two = await updateOptimum({ ...fine, draws: 0, expensive: async (z) => (calls++, fine.expensive(z)) });
  const one = await updateOptimum({ ...fine, draws: 0, trials: [] });
  const { cheapOptimum: best } = await updateOptimum({ ...fine, draws: 0, trials: [], model: expensiveModel });
  const distances = [two.cheapOptimum, two.optimum, one.optimum].map((z) => distance(z, best));
  assertClose(distances, [0.07894, 0.01359, 0.07891], 5e-6, "distances", 1);
  const costs = [two.cheapOptimum, two.optimum, best].map(expensiveCost);
  assertClose(costs, [1118.2332, 1118.158, 1118.1556], 5e-5, "costs", 1);
  // cos πx is an eigenvector of both M and K, so G = [1 1; 1 1 + s] has a closed form. It gives 2.280825 and 0.219253.
  const cosine = Math.cos(Math.PI / 199);
  const [mass, stiffness] = [(2 + cosine) / 3, 2 * (1 - cosine) * 199 ** 2];
  const s = (mass + 1e-5 * stiffness) ** 2 / mass / 2;
  assertClose(
    two.trialEigenvalues,
    [1, -1].map((sign) => (2 + s + sign * Math.sqrt(4 + s * s)) / 2),
    1e-10,
  );
  assert.equal(calls, 2);
});

/** The control is the logarithm of a plate's conductivity, and the state its temperature at every node. */
function plate() {
  const mesh = boxMesh([6, 6]);
  const model = conductivityModel({ mesh, sensors: mesh.vertices, source: 10, dirichlet: 0 });
  const squares = (weight, about) => ({
    value: (x) => (weight * dot(minus(x, about), minus(x, about))) / 2,
    gradient: (x) => minus(x, about).map((value) => weight * value),
    hessian: (_, direction) => direction.map((value) => weight * value),
  });
  const zeros = new Float64Array(49);
  const objective = { state: squares(1, model.state(zeros.map(() => -0.5))), control: squares(0.05, zeros) };
  const prior = maternField({ mesh, range: 0.5 });
  return { model, objective, discrepancyPrior: prior, controlPrior: prior, noiseSd: 1e-3, draws: 0 };
}

test("where conductivity rises with temperature, one expensive solve lowers the true objective", async () => {
  const problem = plate();
  const { model, objective } = problem;
  function expensive(m) {
    let u = model.state(m);
    for (let sweep = 0; sweep < 20; sweep++) u = model.state(m.map((value, i) => value + 0.3 * u[i]));
    return u;
  }
  const { cheapOptimum, optimum } = await updateOptimum({ ...problem, expensive });
  const [before, after] = [cheapOptimum, optimum].map(
    (m) => objective.state.value(expensive(m)) + objective.control.value(m),
  );
  assert.ok(after < before);
  return `objective ${before.toPrecision(4)} → ${after.toPrecision(4)}`;
});

test("for a nonlinear model the update is exact to first order", async () => {
  const problem = { ...plate(), tolerance: 1e-12, noiseSd: 1e-5 };
  const offset = (u) => u.map((value) => value + 1e-4);
  const expensive = (m) => offset(problem.model.state(m));
  const linearize = (m) => ({ ...problem.model.linearize(m), value: expensive(m) });
  const { cheapOptimum, optimum } = await updateOptimum({ ...problem, expensive });
  const { cheapOptimum: best } = await updateOptimum({ ...problem, expensive, model: { linearize } });
  assertClose(minus(optimum, cheapOptimum), minus(best, cheapOptimum), 3e-3);
});

test("bad input is refused by name, before any expensive solve", async () => {
  const firstOrder = { linearize: (z) => ({ ...options.model.linearize(z), hvp: undefined }) };
  const refusals = [
    [{ trials: (z) => [z] }, /trials\[0\] adds no new direction/],
    [{ trials: (z) => [1, 2].map((step) => z.map((value) => value + step)) }, /trials\[1\] adds no new direction/],
    [{ trials: [[1, 2]] }, /trials\[0\] must hold 8 numbers/],
    [{ objective: { ...options.objective, mixed: {} } }, /no option mixed/],
    [{ objective: { state: options.objective.state } }, /objective.control must be an object/],
    [{ model: firstOrder }, /needs the model's vjp and hvp/],
    [{ discrepancyPrior: heatedRod(5).options.discrepancyPrior }, /state has 8 numbers, and discrepancyPrior has 5/],
    [{ maxIterations: 0 }, /Raise maxIterations/],
    [{ noiseSd: 0 }, /noiseSd must be/],
    [{ workers: 2 }, /no option workers/],
    [{ expensive: () => [1] }, /What expensive returns must hold 8/],
  ];
  for (const [change, message] of refusals)
    await assert.rejects(updateOptimum({ ...options, expensive: assert.fail, ...change }), inputError(message));
});
