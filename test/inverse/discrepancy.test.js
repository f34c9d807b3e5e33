import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { maternField } from "whittle-gmrf/fields";
import { conductivityModel, updateOptimum } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";
import { heatedRod } from "#dist/examples/models/heated-rod.js";
import { selectKernels } from "#dist/src/dense/select.js";
import { calibrate, designOf } from "#dist/src/inverse/discrepancy/calibration.js";
import { gradientChange } from "#dist/src/inverse/discrepancy/sensitivity.js";
import { add, assertClose, build, dot, identity, invert, largest, meanOf } from "../support/dense.js";
import { multiply, range, scaled, transpose } from "../support/dense.js";
import { inputError, numbersOf, pathTo, readRows, scratch, test } from "../support/harness.js";

const [NODES, H, ALPHA] = [8, 1 / 7, 0.01];
const rod = heatedRod(NODES);
const trials = (z) => [
  z.map((value, i) => value + Math.cos(Math.PI * i * H)),
  z.map((value, i) => value + (i * H) ** 2),
];
const { problem } = rod;
const options = { problem, ...rod.options, trials, draws: 0, tolerance: 1e-12 };
const found = await updateOptimum({ ...options, draws: 300 });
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
    size: NODES,
    columns: NODES,
    root: prior.applyRoot,
    rootTransposed: prior.applyRootTransposed,
    precision: prior.applyPrecision,
  });
  const [controls, states] = [rooted(problem.controlPrior), rooted(problem.discrepancyPrior)];
  const design = designOf(centre, tried.slice(1), controls, selectKernels());
  const reduced = {
    stateGradient: Float64Array.from(j),
    pull: async (change) => Float64Array.from(times(multiply(transpose(S), M), change)),
  };
  const { calibration } = await calibrate(design, observed, states, ALPHA);
  const change = gradientChange(reduced, design, calibration, { controls, states });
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

test("the optimum, its draws and their components are those of dense algebra", async () => {
  const move = multiply(inverse(hessian), B);
  assertClose(minus(centre, found.optimum), times(move, theta), 1e-9);
  assertSpread(found.draws, found.optimum, covarianceOf(move));
  const centred = rowsOf(found.draws).map((draw) => minus(draw, found.optimum));
  const sampled = scaled(multiply(transpose(centred), centred), 1 / 300);
  const components = found.principalComponents(NODES);
  for (const { direction, sd, scores } of components) {
    assertClose(times(sampled, direction), scaled([[...direction]], sd ** 2), 1e-7);
    assertClose(scores, times(centred, direction), 1e-10);
  }
  assertClose(NODES * meanOf(components.map(({ share }) => share)), 1, 1e-10);
  assert.deepEqual([found.expensiveSolves, found.warnings], [3, []]);
  const path = join(scratch(), "optimum.csv");
  await found.write(path);
  assertClose(
    numbersOf(readRows(path), "sd"),
    range(NODES).map((i) => Math.sqrt(sampled[i][i])),
    1e-12,
  );
  assertClose(
    numbersOf(readRows(path), "x"),
    range(NODES).map((i) => i * H),
    1e-12,
  );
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
  const { expensiveModel, expensiveCost, distance, ...long } = heatedRod();
  const fine = { problem: long.problem, ...long.options };
  let calls = 0;
  const two = await updateOptimum({ ...fine, draws: 0, expensive: async (z) => (calls++, fine.expensive(z)) });
  const one = await updateOptimum({ ...fine, draws: 0, trials: [] });
  const { cheapOptimum: best } = await updateOptimum({
    ...fine,
    draws: 0,
    trials: [],
    problem: { ...long.problem, model: expensiveModel },
  });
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
  return { model, objective, discrepancyPrior: prior, controlPrior: prior };
}

test("where conductivity rises with temperature, one expensive solve lowers the true objective", async () => {
  const problem = plate();
  const { model, objective } = problem;
  function expensive(m) {
    let u = model.state(m);
    for (let sweep = 0; sweep < 20; sweep++) u = model.state(m.map((value, i) => value + 0.3 * u[i]));
    return u;
  }
  const { cheapOptimum, optimum } = await updateOptimum({ problem, expensive, noiseSd: 1e-3, draws: 0 });
  const [before, after] = [cheapOptimum, optimum].map(
    (m) => objective.state.value(expensive(m)) + objective.control.value(m),
  );
  assert.ok(after < before);
  return `objective ${before.toPrecision(4)} → ${after.toPrecision(4)}`;
});

test("for a nonlinear model the update is exact to first order", async () => {
  const [problem, settings] = [plate(), { tolerance: 1e-12, noiseSd: 1e-5, draws: 0 }];
  const offset = (u) => u.map((value) => value + 1e-4);
  const expensive = (m) => offset(problem.model.state(m));
  const linearize = (m) => ({ ...problem.model.linearize(m), value: expensive(m) });
  const { cheapOptimum, optimum } = await updateOptimum({ problem, expensive, ...settings });
  const { cheapOptimum: best } = await updateOptimum({
    problem: { ...problem, model: { linearize } },
    expensive,
    ...settings,
  });
  assertClose(minus(optimum, cheapOptimum), minus(best, cheapOptimum), 3e-3);
});

test("a sparse factor of the prior changes no answer", async () => {
  const field = maternField({ mesh: boxMesh([NODES - 1]), range: 0.7, sigma: 0.3 });
  const { size, applyRoot, applyRootTransposed } = field;
  const under = (discrepancyPrior) =>
    updateOptimum({ ...options, draws: 2, problem: { ...problem, discrepancyPrior } });
  assertClose((await under(field)).draws, (await under({ size, applyRoot, applyRootTransposed })).draws, 1e-10);
});

test("a prior that is far too narrow for the discrepancy is told of", async () => {
  const { warnings } = await updateOptimum({ ...options, expensive: (z) => options.expensive(z).map((u) => u + 50) });
  const y = observed.flatMap((one) => [...one].map((value) => value + 50));
  const expected = add(product(A, inverse(precision), transpose(A)), identity(y.length), ALPHA);
  const surprise = Math.sqrt(dot(y, times(inverse(expected), y)) / y.length);
  assert.match(warnings[0], new RegExp(`differ by ${Number(surprise.toPrecision(2))} times`));
});

test("a wrong second derivative is told of, and a noisy solver or an exact one is not", async () => {
  const warningsWith = async (change, more) => {
    const model = { linearize: (z) => ({ ...problem.model.linearize(z), ...change(problem.model.linearize(z)) }) };
    return (await updateOptimum({ ...options, problem: { ...problem, model }, tolerance: 1e-4, ...more })).warnings;
  };
  const wrong = await warningsWith(() => ({ hvp: (_, direction) => direction.map((value) => 0.2 * value) }));
  assert.match(wrong.join(), /second derivatives disagree/);
  const rounded = ({ value }) => ({ value: value.map((u) => Number(u.toPrecision(6))) });
  assert.deepEqual(await warningsWith(rounded), []);
  assert.deepEqual(await warningsWith(() => ({}), { expensive: (z) => times(S, z) }), []);
});

test("a step to where the objective has no value is shortened, and its methods may change what they get", async () => {
  const same = (x) => x;
  // u − 0.01·log u has its least value at 0.01, which a whole Newton step from 1 overshoots.
  const state = {
    value: ([u]) => u - 0.01 * Math.log(u),
    gradient: (x) => x.fill(1 - 0.01 * Math.exp(-Math.log(x[0]))),
    hessian: ([u], direction) => direction.fill((0.01 * direction[0]) / u ** 2),
  };
  const prior = { size: 1, applyRoot: same, applyRootTransposed: same, applyPrecision: same };
  const barrier = {
    model: { linearize: (value) => ({ value, jvp: same, vjp: same, hvp: () => [0] }) },
    objective: { state, control: { value: () => 0, gradient: () => [0], hessian: () => [0] } },
    discrepancyPrior: prior,
    controlPrior: prior,
    start: 1,
  };
  const { optimum } = await updateOptimum({
    problem: barrier,
    expensive: ([z]) => [z + 1e-3],
    noiseSd: 1e-6,
    draws: 0,
  });
  assertClose(optimum, [0.009], 1e-6);
});

const firstDraws = (count) => found.draws.subarray(0, count * NODES);

test("a problem from a module has the same draws on two workers", async () => {
  const source = { module: pathTo("dist/examples/models/heated-rod.js"), options: NODES };
  assertClose(
    (await updateOptimum({ ...options, problem: source, workers: 2, draws: 20 })).draws,
    firstDraws(20),
    1e-12,
  );
});

test("no expensive solve is repeated after a crash, a stop, or a change of the trials and the noise", async () => {
  const [checkpoint, copy] = ["run", "copy"].map((name) => join(scratch(), `${name}.whittle`));
  let calls = 0;
  const kept = { ...options, checkpoint, resume: true, draws: 6, expensive: (z) => (calls++, options.expensive(z)) };
  function crashing(z) {
    if (calls === 0) return kept.expensive(z);
    // The file as a process that is killed here would leave it.
    copyFileSync(checkpoint, copy);
    throw new Error("out of memory");
  }
  await assert.rejects(updateOptimum({ ...kept, expensive: crashing }), /out of memory/);
  kept.checkpoint = copy;
  const stop = new AbortController();
  const stopping = { signal: stop.signal, expensive: (z) => (stop.abort(), kept.expensive(z)) };
  await assert.rejects(updateOptimum({ ...kept, ...stopping }), { name: "AbortError" });
  assert.equal(calls, 2);
  await updateOptimum({ ...kept, noiseSd: 1, trials: [] });
  await updateOptimum({ ...kept, tolerance: 1e-7 });
  await updateOptimum({ ...kept, draws: 3 });
  assert.deepEqual([(await updateOptimum(kept)).draws, calls], [firstDraws(6), 3]);

  const objective = { ...problem.objective, control: problem.objective.state };
  await assert.rejects(updateOptimum({ ...kept, problem: { ...problem, objective } }), inputError(/has moved/));
  const model = rod.expensiveModel;
  await assert.rejects(updateOptimum({ ...kept, problem: { ...problem, model } }), inputError(/has changed/));
  assert.deepEqual([(await updateOptimum(kept)).draws, calls], [firstDraws(6), 3]);
});

test("a stored run of each format version opens", async () => {
  const checkpoint = join(scratch(), "run.whittle");
  copyFileSync(pathTo("test/fixtures/runs/update-optimum-1.whittle"), checkpoint);
  const { draws } = await updateOptimum({ ...options, expensive: assert.fail, draws: 4, checkpoint, resume: true });
  assertClose(draws, firstDraws(4), 1e-9);
});

test("bad input is refused by name, before any expensive solve", async () => {
  const changed = (change) => ({ problem: { ...problem, ...change } });
  const withHvp = (hvp) => changed({ model: { linearize: (z) => ({ ...problem.model.linearize(z), hvp }) } });
  const refusals = [
    [{ trials: (z) => [z] }, /trials\[0\] adds no new direction/],
    [{ trials: (z) => [1, 2].map((step) => z.map((value) => value + step)) }, /trials\[1\] adds no new direction/],
    [{ trials: [[1, 2]] }, /trials\[0\] must hold 8 numbers/],
    [{ problem: undefined }, /must be an object with a model, an objective/],
    [changed({ objective: { ...problem.objective, mixed: {} } }), /no option mixed/],
    [changed({ objective: { state: problem.objective.state } }), /objective.control must be an object/],
    [withHvp(undefined), /needs the model's vjp and hvp/],
    [{ ...withHvp((_, direction) => direction.map((value) => -9 * value)), tolerance: 1e-2 }, /does not curve upwards/],
    [changed({ discrepancyPrior: heatedRod(5).problem.discrepancyPrior }), /8 numbers, and discrepancyPrior has 5/],
    [{ maxIterations: 0 }, /Raise maxIterations/],
    [{ noiseSd: 0 }, /noiseSd must be/],
    [{ workers: 2 }, /takes no workers/],
    [{ expensive: () => [1] }, /What expensive returns must hold 8/],
  ];
  for (const [change, message] of refusals)
    await assert.rejects(updateOptimum({ ...options, expensive: assert.fail, ...change }), inputError(message));
});
