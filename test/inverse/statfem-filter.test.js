import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { FilterError, statisticalFemFilter } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";
import { processPool } from "whittle-gmrf/runtime";
import cellCycle from "#dist/examples/models/cell-cycle.js";
import oregonator from "#dist/examples/models/oregonator.js";
import { systemOf } from "#dist/src/api/inverse/filter/model.js";
import { matrix } from "#dist/src/dense/matrix.js";
import { selectKernels } from "#dist/src/dense/select.js";
import { advance } from "#dist/src/inverse/kalman/advance.js";
import { forcingRoots } from "#dist/src/inverse/kalman/forcing-root.js";
import { gaussianKernel } from "#dist/src/inverse/kalman/gaussian-kernel.js";
import { reactionTerms } from "#dist/src/inverse/kalman/reaction-terms.js";
import { stepperOf } from "#dist/src/inverse/kalman/stepper.js";
import { elementsOf, massOf } from "#dist/src/mesh/assembly.js";
import { simplicesOf } from "#dist/src/mesh/simplices.js";
import { denseFilter } from "../support/dense-filter.js";
import {
  assertClose,
  build,
  dot,
  invert,
  largest,
  multiply,
  randomSource,
  range,
  transpose,
} from "../support/dense.js";
import { inputError, numbersOf, pathTo, readRows, scratch, test } from "../support/harness.js";

const cells = cellCycle({ cells: 20 });
const along = (xs) => xs.flatMap((x) => [x, 0, 0]);
const readingsAt = (step) =>
  step % 2 === 1
    ? undefined
    : {
        v: { sensors: along([0, 333, 1000 + step]), data: [0.05, 0.04, 0.06], noiseSd: [0.002, 0.001, 0.003] },
        u: { sensors: along([650, 1300]), data: [0.004, 0.07], noiseSd: 0.002 },
      };

async function runTo(last, options) {
  const filter = await statisticalFemFilter(options);
  while (filter.current.step < last) await filter.step(readingsAt(filter.current.step + 1));
  await filter.close();
  return filter.current;
}

const variancesOf = ({ variance, sd }, name) => variance?.[name] ?? sd[name].map((value) => value ** 2);

function assertSame(found, expected, tolerance) {
  for (const name of ["u", "v"]) {
    assertClose(found.mean[name], expected.mean[name], tolerance, `mean of ${name}`);
    assertClose(variancesOf(found, name), variancesOf(expected, name), tolerance, `variance of ${name}`);
  }
}

/** One species on an interval, with a flat start. */
const single = (reaction, slope, own = {}) => ({
  mesh: boxMesh([10]),
  species: { u: { diffusion: 0.01, initial: 1, forcing: { sd: 0.1, length: 0.2 }, ...own } },
  reaction: ([u]) => [reaction(u)],
  jacobian: ([u]) => [slope(u)],
});

test("at full rank it is the dense filter, by both schemes, and Kalman's own if the reaction is linear", async () => {
  const linear = {
    ...cells,
    species: { u: cells.species.u, v: { diffusion: 90, initial: cells.species.v.initial } },
    reaction: ([u, v]) => [-0.1 * u + 0.3 * v, -0.2 * u],
    jacobian: () => [-0.1, 0.3, -0.2, 0],
  };
  const errors = [];
  for (const [model, scheme] of [[cells], [cells, "imex"], [linear]]) {
    const found = await runTo(8, { model, scheme, timeStep: 0.5, rank: 42, modes: 2 });
    const dense = denseFilter(model, 0.5, scheme);
    const surprise = range(8).map((k) => dense.step(readingsAt(k + 1)))[7];
    const { mean, variance } = dense.fields();
    assertSame(found, { mean, variance }, 1e-11);
    errors.push(largest(variance.u.map((value, i) => value - found.sd.u[i] ** 2)) / largest(variance.u));
    for (const { variance, shape } of found.modes) {
      const vector = range(42).map((k) => shape[k % 2 ? "v" : "u"][k >> 1]);
      assertClose(
        dense.covariance.map((row) => dot(row, vector) / variance),
        vector,
        1e-10,
        "a mode",
      );
      assertClose(dot(vector, vector), 1, 1e-12);
    }
    assert.deepEqual([found.modes.length, found.time, found.solves.forward], [2, 4, 8]);
    // The readings are made up, and the linear model is far from them.
    const told = found.warnings.map((warning) => warning.match(/lie (\S+) deviations/)[1]);
    assert.deepEqual(told, model === linear ? [Math.sqrt(surprise / 5).toPrecision(2)] : []);
    if (scheme) assert.equal(found.factorisations, 1);
  }
  return `the variance is within ${largest(errors).toPrecision(2)}`;
});

test("readings with correlated errors add nothing where one only repeats another with more noise", async () => {
  // The second reading repeats the first's error, and adds its own.
  const [model, data] = [{ model: cells, timeStep: 1 }, [0.06, 0.05]];
  const [mixed, plain] = [await statisticalFemFilter(model), await statisticalFemFilter(model)];
  const noiseCovariance = [1e-6, 1e-6, 1e-6, 5e-6];
  assertSame(
    await mixed.step({ u: { sensors: along([200, 200]), data, noiseCovariance } }),
    await plain.step({ u: { sensors: along([200]), data: [data[0]], noiseSd: 1e-3 } }),
    1e-12,
  );
});

test("without reaction or data, the total's variance is t·1ᵀG1 for every time step", async () => {
  const weights = range(11).map((i) => (i % 10 ? 0.1 : 0.05));
  const exact = dot(
    build(11, 11, (i, j) => 0.01 * Math.exp(-((i - j) ** 2) / 8)).map((row) => dot(row, weights)),
    weights,
  );
  for (const steps of [1, 3, 10]) {
    const filter = await statisticalFemFilter({
      model: single(
        () => 0,
        () => 0,
      ),
      timeStep: 2 / steps,
      modes: 11,
    });
    for (let step = 0; step < steps; step++) await filter.step();
    const found = filter.current.modes.reduce(
      (sum, { variance, shape }) => sum + variance * dot(weights, shape.u) ** 2,
      0,
    );
    assertClose(found, 2 * exact, 1e-12);
  }
});

test("the retained share and the effective rank are those of the covariance's eigenvalues", async () => {
  const [whole, cut] = await Promise.all(
    [42, 5].map((rank) => runTo(1, { model: cells, timeStep: 1, rank, forcingRank: 21, modes: 5 })),
  );
  const sum = (values) => values.reduce((a, b) => a + b);
  const leading = whole.modes.map(({ variance }) => variance);
  assertClose(cut.retained, sum(leading) / (dot(whole.sd.u, whole.sd.u) + dot(whole.sd.v, whole.sd.v)), 1e-12);
  assertClose(cut.effectiveRank, sum(leading.map(Math.sqrt)) ** 2 / sum(leading), 1e-12);
  const least = Math.min(
    ...["u", "v"].map((name) => dot(cut.sd[name], cut.sd[name]) / dot(whole.sd[name], whole.sd[name])),
  );
  assert.match(cut.warnings[0], new RegExp(`5 modes kept only ${Number((100 * least).toPrecision(3))}% .* Raise rank`));
  assert.deepEqual(cut.solves, { forward: 1, tangent: 42, adjoint: 0, failed: 0, total: 43 });
});

test("a species in small units that loses its variance is named, also at later steps", async () => {
  const own = (size) => ({ diffusion: 0.01, initial: size, forcing: { sd: 0.1 * size, length: 0.2 } });
  const species = { u: own(1e5), v: own(1e-5) };
  const model = { mesh: boxMesh([10]), species, reaction: () => [0, 0], jacobian: () => [0, 0, 0, 0] };
  const filter = await statisticalFemFilter({ model, timeStep: 0.1, rank: 8 });
  await filter.step();
  const { retained, warnings } = await filter.step();
  assert.ok(retained > 0.999);
  assert.match(warnings.join(), /At step \d the 8 modes kept only .*% of v's variance.* take units/);
});

test("a wrong jacobian is found in any units, also where it is right at the start", async () => {
  for (const unit of [1e-8, 1, 1e8]) {
    const lastWarnings = async (slope) => {
      const model = single((u) => unit - (u * u) / unit, slope, { initial: 0, forcing: undefined });
      const filter = await statisticalFemFilter({ model, timeStep: 0.1, maxMagnitude: 1e9 });
      assert.deepEqual(filter.current.warnings, []);
      return (await filter.step()).warnings.join();
    };
    assert.equal(await lastWarnings((u) => (-2 * u) / unit), "");
    assert.match(await lastWarnings((u) => -u / unit), /differences of the reaction give/);
  }
  // Near 0 the reaction is all rounding error, and its slope does not matter.
  const flat = single(
    (u) => 1 - Math.exp(u ** 3),
    (u) => -3 * u * u * Math.exp(u ** 3),
    { initial: ([x]) => x ** 6 },
  );
  assert.deepEqual((await statisticalFemFilter({ model: flat, timeStep: 0.1 })).current.warnings, []);
});

test("the noise's sd is estimated in large units too, or said to be held down by its prior", async () => {
  const random = randomSource(4);
  const noise = range(200).map(() => 100 * random.normal());
  async function estimateAt(initial) {
    const model = single(
      () => 0,
      () => 0,
      { initial },
    );
    const filter = await statisticalFemFilter({ model, timeStep: 1, estimate: ["noiseSd"] });
    return filter.step({ u: { sensors: along(range(200).map((k) => k / 200)), data: noise.map((e) => initial + e) } });
  }
  const { noiseSd, warnings } = await estimateAt(1e5);
  assertClose(noiseSd, Math.sqrt(dot(noise, noise) / 200), 1e-3);
  assert.deepEqual(warnings, []);
  assert.match((await estimateAt(0)).warnings.join(), /held down by its prior/);
});

test("readings that contradict the model are told, and a step that refuses its readings loses nothing", async () => {
  const [filter, twin] = await Promise.all([0, 1].map(() => statisticalFemFilter({ model: cells, timeStep: 1 })));
  const reading = (value, noiseSd) => ({ u: { sensors: [200, 0, 0], data: [value], noiseSd } });
  for (const each of [filter, twin]) await each.step({ u: { sensors: [], data: [] } });
  await assert.rejects(filter.step(reading(0.05, 1e-12)), { name: "FilterError", reason: "ill-conditioned" });
  const [found, expected] = [await filter.step(reading(0.2, 0.01)), await twin.step(reading(0.2, 0.01))];
  assertSame(found, expected, 0);
  assert.deepEqual([found.step, found.solves.failed], [2, 1]);
  assert.match(found.warnings.join(), /readings lie \d+ deviations from their prediction/);
});

test("a step's tangent is its derivative by differences, in two and three dimensions and in any batches", () => {
  const random = randomSource(3);
  for (const [mesh, scheme] of [
    [boxMesh([3, 4], { to: [50, 50] }), "crank-nicolson"],
    [boxMesh([2, 1, 1]), "imex"],
  ]) {
    const system = systemOf({ ...oregonator(), mesh }, "The model");
    const [stepper, { initial }] = [stepperOf(system, 0.2, scheme, selectKernels(), 2), system];
    const stepFrom = (state) => advance(stepper, state, state).next;
    const block = matrix(3, initial.length, new Float64Array(3 * initial.length).map(random.normal));
    const expected = range(3).map((r) => {
      const [above, below] = [1e-6, -1e-6].map((h) => stepFrom(initial.map((x, i) => x + h * block.data[3 * i + r])));
      return Array.from(above, (x, i) => (x - below[i]) / 2e-6);
    });
    stepper.propagate(stepper.between(initial, stepFrom(initial)), block, 3);
    assertClose(block.data, transpose(expected), 1e-7);
  }
});

test("a linear reaction's derivative is a multiple of the mass matrix", () => {
  for (const cells of [[3], [2, 2], [1, 2, 1]]) {
    const elements = elementsOf(simplicesOf(boxMesh(cells)));
    const { derivative } = reactionTerms(elements, 1, { jacobian: () => [1] });
    assertClose(derivative(new Float64Array(elements.nodes)), massOf(elements, "consistent"), 1e-14);
  }
});

test("the kernel's products are right on a grid, through the lattice and by pairs", () => {
  const random = randomSource(5);
  const scattered = (count, axes) => new Float64Array(3 * count).map((_, p) => (p % 3 < axes ? random() : 0));
  for (const vertices of [
    boxMesh([4, 3, 2]).vertices.subarray(6),
    scattered(250, 2),
    scattered(600, 1),
    scattered(40, 3),
  ]) {
    const x = new Float64Array(vertices.length / 3).map(random.normal);
    const squared = (i, j) =>
      (vertices[3 * i] - vertices[3 * j]) ** 2 +
      (vertices[3 * i + 1] - vertices[3 * j + 1]) ** 2 +
      (vertices[3 * i + 2] - vertices[3 * j + 2]) ** 2;
    const expected = x.map((_, i) => x.reduce((sum, value, j) => sum + value * Math.exp(-squared(i, j) / 0.02), 0));
    assertClose(gaussianKernel(vertices, 0.1, selectKernels())(x), expected, 1e-12);
  }
});

test("the forcing's modes on a square include both of each double eigenvalue", async () => {
  const kernels = selectKernels();
  const line = Float64Array.from(build(13, 13, (i, j) => Math.exp(-0.5 * ((5 * (i - j)) / 12) ** 2)).flat());
  const { values } = kernels.eigen(matrix(13, 13, line));
  const exact = Array.from(values)
    .flatMap((a) => Array.from(values, (b) => (a * b) / 169))
    .sort((a, b) => b - a);
  const stepper = stepperOf(systemOf(oregonator({ cells: 12 }), "The model"), 1, "imex", kernels);
  for (const rank of [3, 8, 20, 64]) {
    const [{ retained }] = await forcingRoots(stepper, { rank, timeStep: 1, seed: 1, kernels });
    assertClose(
      retained,
      exact.slice(0, rank).reduce((a, b) => a + b),
      1e-10,
      `rank ${rank}`,
    );
  }
});

test("the estimated sds maximise the dense posterior, and the step then uses them", async () => {
  const [random, xs] = [randomSource(2), range(30).map((k) => 20 + 43 * k)];
  const data = xs.map((x) => cells.species.u.initial([x]) + 0.03 * Math.sin(x / 150) + 0.005 * random.normal());
  const seen = { sensors: along(xs), data };
  function denseAt(forcingSd, noiseSd, readings) {
    const dense = denseFilter(cells, 0.5);
    dense.step();
    dense.step(readings && { u: { ...readings, noiseSd } }, forcingSd / 2e-3);
    return dense;
  }
  function logPosterior(forcingSd, noiseSd) {
    const dense = denseAt(forcingSd, noiseSd);
    const rows = dense.rowsOf({ u: { ...seen, noiseSd } });
    const spread = build(
      30,
      30,
      (i, j) => rows[i].see((a) => rows[j].see((b) => dense.covariance[a][b])) + (i === j) * noiseSd ** 2,
    );
    const [{ inverse, logDeterminant }, r] = [
      invert(spread),
      rows.map(({ value, see }) => value - see((k) => dense.mean()[k])),
    ];
    return -(logDeterminant + dot(multiply([r], inverse)[0], r) + (forcingSd - 1) ** 2 + noiseSd ** 2) / 2;
  }
  for (const estimate of [["forcingSd", "noiseSd"], ["noiseSd"], ["forcingSd"]]) {
    const filter = await statisticalFemFilter({ model: cells, timeStep: 0.5, estimate });
    assert.equal((await filter.step()).forcingSd, 2e-3);
    const found = await filter.step({ u: { ...seen, noiseSd: estimate.includes("noiseSd") ? undefined : 0.008 } });
    const { forcingSd, noiseSd = 0.008 } = found;
    const best = logPosterior(forcingSd, noiseSd);
    for (const by of [0.99, 1.01]) {
      assert.ok(estimate.includes("forcingSd") ? logPosterior(by * forcingSd, noiseSd) < best : forcingSd === 2e-3);
      assert.ok(estimate.includes("noiseSd") ? logPosterior(forcingSd, by * noiseSd) < best : !("noiseSd" in found));
    }
    assertSame(found, denseAt(forcingSd, noiseSd, seen).fields(), 1e-10);
  }
});

test("divergence and Newton's failures are named, and leave the filter as it was", async () => {
  async function failure(model, options, readings) {
    const filter = await statisticalFemFilter({ model, timeStep: 1, ...options });
    for (let count = 0; count < 50; count++) {
      const before = filter.current;
      const error = await filter.step(readings).then(
        () => undefined,
        (thrown) => thrown,
      );
      if (!error) continue;
      assert.ok(error instanceof FilterError && filter.current === before);
      return { reason: error.reason, message: error.message, before };
    }
  }
  const stiff = single(
    (u) => -5 * u,
    () => -5,
  );
  const blown = await failure(stiff, { scheme: "imex" });
  assert.equal(blown.reason, "diverged");
  assert.match(blown.message, /^Step 7: .* u is -1\d{4} at node/);
  assert.equal(await failure(stiff), undefined);
  assert.equal(
    (
      await failure(
        single(
          (u) => u * u,
          (u) => 2 * u,
          { initial: 0.7 },
        ),
      )
    ).reason,
    "newton-limit",
  );
  // The mass is lost beside so fast a reaction, and the two species' equations are then the same.
  const [idle, fast] = [{ diffusion: 0, initial: 0 }, 2 ** 100];
  const twins = { mesh: boxMesh([1]), species: { u: idle, v: idle } };
  const both = {
    ...twins,
    reaction: ([u, v]) => [fast * (u + v), fast * (u + v)],
    jacobian: () => [fast, fast, fast, fast],
  };
  assert.equal((await failure(both)).reason, "singular-jacobian");
  const root = single(
    (u) => -0.01 * Math.sqrt(u),
    (u) => -0.005 / Math.sqrt(u),
  );
  const crossed = await failure(root, {}, { u: { sensors: [0.5, 0, 0], data: [-3], noiseSd: 1e-3 } });
  assert.deepEqual([crossed.reason, crossed.before.step], ["reaction-not-finite", 1]);
  const growing = await failure(
    single(
      (u) => u,
      () => 1,
      { diffusion: 0.1, forcing: { sd: 0.1, length: 0.05 } },
    ),
    { timeStep: 0.5 },
  );
  assert.equal(growing.reason, "diverged");
  assert.match(growing.before.warnings.join(), /effective rank has fallen from .* to 1/);
});

const MODULE = { module: pathTo("dist/examples/models/cell-cycle.js"), options: { cells: 20 } };
const SMALL = { model: MODULE, timeStep: 0.5, rank: 6, forcingRank: 4, workers: 1 };
const straight = await runTo(6, SMALL);

test("workers share the columns, and change only the rounding", async () => {
  const found = await runTo(6, { ...SMALL, workers: 2 });
  assertSame(found, straight, 1e-12);
  assert.deepEqual([found.solves, found.factorisations], [straight.solves, straight.factorisations + 6]);
});

test("a pool of processes serves too, and a share that fails on it costs only that step", async () => {
  const [processes, lost] = [processPool(1), new Error("The worker was lost.")];
  let failing = false;
  const pool = { ...processes, run: (...task) => (failing ? Promise.reject(lost) : processes.run(...task)) };
  try {
    const filter = await statisticalFemFilter({ ...SMALL, workers: undefined, pool });
    for (let step = 1; step <= 6; step++) {
      failing = true;
      await assert.rejects(filter.step(readingsAt(step)), lost);
      failing = false;
      await filter.step(readingsAt(step));
    }
    assertSame(filter.current, straight, 1e-12);
  } finally {
    await processes.close();
  }
});

test("a run that is stopped resumes to the same numbers, and so does a stored one", async () => {
  const [checkpoint, stop, messages] = [join(scratch(), "run.whittle"), new AbortController(), []];
  const filter = await statisticalFemFilter({
    ...SMALL,
    checkpoint,
    signal: stop.signal,
    onProgress: ({ message }) => messages.push(message),
  });
  for (const step of [1, 2, 3]) await filter.step(readingsAt(step));
  stop.abort();
  await assert.rejects(filter.step(), { name: "AbortError" });
  assert.ok(messages.length > 0);
  await assert.rejects(statisticalFemFilter({ ...SMALL, checkpoint }), inputError(/holds an earlier run/));
  await assert.rejects(
    statisticalFemFilter({ ...SMALL, checkpoint, resume: true, rank: 7 }),
    inputError(/differs in its rank/),
  );
  const resumed = await runTo(6, { ...SMALL, checkpoint, resume: true });
  assertSame(resumed, straight, 0);
  assert.equal(resumed.solves.total, straight.solves.total);

  copyFileSync(pathTo("test/fixtures/runs/statfem-filter-1.whittle"), checkpoint);
  const stored = { ...SMALL, model: cells, checkpoint, resume: true };
  await assert.rejects(
    statisticalFemFilter({ ...stored, model: { ...cells, reaction: () => [1, 1] } }),
    inputError(/model has changed/),
  );
  assert.equal((await statisticalFemFilter(stored)).current.step, 3);
  assertSame(await runTo(6, stored), straight, 1e-8);
});

/** Only node 29 of 61 starts above 0, and it is not among those that are spread evenly. */
const spiked = (rate, slope, at = 29) => ({
  model: {
    mesh: boxMesh([60]),
    species: { u: { diffusion: 1e-3, initial: range(61).map((i) => Number(i === at)) } },
    reaction: ([u]) => [rate(u)],
    jacobian: ([u]) => [slope(u)],
  },
  timeStep: 0.01,
});

test("a right jacobian is not doubted at a kink or where the reaction ends, and a wrong one is at one node", async () => {
  const warningsOf = async (rate, slope) => (await statisticalFemFilter(spiked(rate, slope))).current.warnings;
  const [clamped, stepUp] = [(u) => Math.max(u, 0), (u) => Number(u > 0)];
  assert.deepEqual(await warningsOf(clamped, stepUp), []);
  const guarded = (u) => (u < 0 ? assert.fail("negative") : u);
  assert.deepEqual(await warningsOf(guarded, () => 1), []);
  assert.match((await warningsOf(clamped, (u) => 2 * stepUp(u)))[0], /jacobian gives 2/);
});

test("a resumed run sees a change at one node, and one in a term that vanishes at the start", async () => {
  const kept = { checkpoint: join(scratch(), "run.whittle"), resume: true };
  const modelOf = (k, at) =>
    spiked(
      (u) => k * (u * (1 - u)) ** 2,
      (u) => 2 * k * u * (1 - u) * (1 - 2 * u),
      at,
    );
  await runTo(1, { ...modelOf(1), ...kept });
  for (const changed of [modelOf(2), modelOf(1, 28)])
    await assert.rejects(statisticalFemFilter({ ...changed, ...kept }), inputError(/model has changed/));
  assert.equal((await statisticalFemFilter({ ...modelOf(1), ...kept })).current.step, 1);
});

test("a step's fields can be written", async () => {
  const path = join(scratch(), "mean.csv");
  await straight.write(path);
  const columns = ["uMean", "vSd"].map((name) => numbersOf(readRows(path), name));
  assert.deepEqual(columns, [[...straight.mean.u], [...straight.sd.v]]);
});

test("bad input is refused by name, and what is doubtful is told", async () => {
  const usual = { model: cells, timeStep: 1 };
  const withU = (own) => ({ model: { ...cells, species: { ...cells.species, u: { ...cells.species.u, ...own } } } });
  for (const [options, message] of [
    [{ timestep: 1 }, /no option timestep/],
    [{ timeStep: 0 }, /timeStep must be/],
    [{ rank: 0 }, /rank must be/],
    [{ scheme: "euler" }, /scheme must be one of/],
    [{ estimate: ["length"] }, /estimate must be one of/],
    [{ workers: 2 }, /Export it from a module/],
    [{ model: {} }, /must be \{ mesh, species/],
    [{ model: { ...cells, jacobian: () => [1, 2] } }, /jacobian at .* must hold 4 numbers/],
    [withU({ diffusion: -1 }), /u.diffusion must be/],
    [withU({ initial: [1, 2] }), /u.initial must hold 21/],
    [withU({ initial: undefined }), /u.initial/],
    [withU({ forcing: { sd: 1 } }), /u.forcing.length must be/],
  ])
    await assert.rejects(statisticalFemFilter({ ...usual, ...options }), inputError(message));
  const [filter, one] = [await statisticalFemFilter(usual), { sensors: [5, 0, 0], data: [1], noiseSd: 1 }];
  for (const [readings, message] of [
    [{ w: one }, /there is no w, only u, v/],
    [{ u: { ...one, data: [1, 2] } }, /u.data has 2 numbers.* of 1 sensor/],
    [{ u: { ...one, sensors: [-5, 0, 0] } }, /off the mesh/],
    [{ u: { ...one, noiseSd: undefined } }, /need a noiseSd/],
  ])
    await assert.rejects(filter.step(readings), inputError(message));
  const first = filter.step();
  await assert.rejects(filter.step(), inputError(/still running/));
  assert.equal((await first).step, 1);
  await filter.close();
  await assert.rejects(filter.step(), inputError(/closed/));

  const turned = (values) => [0, 2, 1, 3].map((k) => cells.jacobian(values)[k]);
  const { warnings } = (await statisticalFemFilter({ ...usual, forcingRank: 2, model: { ...cells, jacobian: turned } }))
    .current;
  assert.match(warnings.join(), /differences of the reaction give.*Raise forcingRank/);
});
