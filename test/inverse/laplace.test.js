import assert from "node:assert/strict";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { maternField } from "whittle-gmrf/fields";
import { conductivityModel, laplacePosterior, writeFields } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";
import { threadPool } from "whittle-gmrf/runtime";
import { readRun, writeRun } from "#dist/src/io/run-checkpoint.js";
import { add, assertClose, build, dot, largest, meanOf, range } from "../support/dense.js";
import { inputError, numbersOf, pathTo, readRows, scratch, test } from "../support/harness.js";
import {
  blurred,
  blurredModule,
  DATA,
  denseExpansion,
  independentNoise,
  overwriting,
} from "../support/inverse-problems.js";

const READINGS = { data: DATA, noiseSd: 0.05, tolerance: 1e-10 };
const usual = await laplacePosterior({ problem: blurred(), ...READINGS });

function assertDense(found, problem, noise, full) {
  const { gradient, covariance } = denseExpansion(problem, found.mean, noise, full);
  const sd = covariance.map((row, i) => Math.sqrt(row[i]));
  assert.ok(largest(covariance.map((row, i) => dot(row, gradient) / sd[i])) < 1e-5, "the mode is off");
  assertClose(found.sd, sd, 1e-8, "sd");
  assertClose(
    found.applyCovariance(DATA.concat(range(13))),
    covariance.map((row) => dot(row, DATA.concat(range(13)))),
    1e-8,
  );
  assert.deepEqual([found.search.stop, found.warnings], ["converged", []]);
}

test("the mode and the covariance are those of dense algebra, by every eigensolver and Hessian", async () => {
  for (const linear of [true, false]) {
    for (const eigensolver of ["double-pass", "single-pass", "lanczos"]) {
      for (const hessian of ["gauss-newton", "full"]) {
        const found = await laplacePosterior({ problem: blurred({ linear }), ...READINGS, eigensolver, hessian });
        assertDense(found, blurred({ linear }), independentNoise(0.05), hessian === "full");
      }
    }
  }
});

test("errors may be correlated and have a mean, and a model may lack its jvp", async () => {
  const shared = build(8, 8, (i, j) => 0.02 * Math.exp(-Math.abs(i - j) / 3));
  const noise = { data: DATA.map((value, i) => value + i), noiseMean: range(8), noiseCovariance: shared.flat() };
  const found = await laplacePosterior({ problem: blurred({ without: ["jvp", "hvp"] }), ...READINGS, ...noise });
  assertDense(found, blurred(), add(independentNoise(0.05), shared));
  assert.equal(found.solves.tangent, 0);
});

test("draws have the posterior's mean and deviation, and eigenvectors are orthonormal against the prior", () => {
  const draws = usual.sample({ draws: 4000, seed: 3 });
  for (const i of [0, 7, 20]) {
    const scores = range(4000).map((k) => (draws[21 * k + i] - usual.mean[i]) / usual.sd[i]);
    assert.ok(Math.abs(meanOf(scores)) < 0.055 && Math.abs(meanOf(scores.map((z) => z * z)) - 1) < 0.08);
  }
  assert.deepEqual(usual.sample({ seed: 3, first: 2 }), draws.slice(42, 63));
  const { applyPrecision } = blurred().prior;
  const gram = build(8, 8, (j, k) => dot(usual.eigenvector(j), applyPrecision(usual.eigenvector(k))));
  assertClose(gram.flat(), build(8, 8, (j, k) => Number(j === k)).flat(), 1e-9);
});

test("solves are counted, and workers change only that count", async () => {
  const calls = { linearize: 0, jvp: 0, vjp: 0 };
  const counting = (name, call) => (x) => (calls[name]++, call(x));
  const problem = blurred();
  const linearize = counting("linearize", (m) => {
    const { value, jvp, vjp } = problem.model.linearize(m);
    return { value, jvp: counting("jvp", jvp), vjp: counting("vjp", vjp) };
  });
  const { solves, search } = await laplacePosterior({ problem: { ...problem, model: { linearize } }, ...READINGS });
  assert.deepEqual([solves.forward, solves.tangent, solves.adjoint], Object.values(calls));
  assert.equal(solves.forward, 1 + search.iterations + search.backtracks);
  const shared = await laplacePosterior({ problem: blurredModule(), ...READINGS, workers: 2 });
  assert.deepEqual([shared.mean, shared.sd, shared.solves.tangent], [usual.mean, usual.sd, solves.tangent]);
});

test("a failed solve shortens the step, and too low a rank or too few steps are told", async () => {
  const far = { ...READINGS, data: DATA.map((value) => 8 * value) };
  const [free, held] = [
    await laplacePosterior({ problem: blurred(), ...far }),
    await laplacePosterior({ problem: blurred({ most: 4 }), ...far }),
  ];
  assertClose(held.mean, free.mean, 1e-6);
  assert.ok(held.solves.failed > 0);
  assert.match(held.warnings[0], /forward solves? failed.*the solver diverged/);
  const cut = await laplacePosterior({ problem: blurred(), ...READINGS, rank: 3 });
  assert.match(
    cut.warnings[0],
    new RegExp(`rank 3 is too low.*eigenvalue ${Number(usual.eigenvalues[2].toPrecision(3))},`),
  );
  assert.ok(cut.sd.every((sd, i) => sd >= usual.sd[i]));
  const early = await laplacePosterior({ problem: blurred(), ...READINGS, maxIterations: 1 });
  assert.ok(early.search.stop === "iteration-limit" && /not reached after 1 Newton step/.test(early.warnings));
});

test("data that the prior's mean predicts, to within rounding, need no step", async () => {
  const problem = blurred();
  const data = problem.model.linearize(new Float64Array(21).fill(-0.2)).value.map((value) => value * (1 + 1e-15));
  const { search, warnings } = await laplacePosterior({ problem, data, noiseSd: 1e-5 });
  assert.deepEqual([search.stop, search.iterations, warnings], ["converged", 0, []]);
});

/** The field itself at some nodes. */
function readAt(prior, nodes) {
  const jvp = (d) => nodes.map((i) => d[i]);
  const vjp = (w) => range(prior.size).map((i) => w[nodes.indexOf(i)] ?? 0);
  return { prior, model: { linearize: (m) => ({ value: jvp(m), jvp, vjp }) } };
}

test("very exact data are fitted within their noise, and leave that deviation at their nodes", async () => {
  const prior = maternField({ mesh: boxMesh([100]), range: 1, smoothness: 2.5 });
  const [nodes, truth] = [range(12).map((k) => 4 + 8 * k), prior.sample({ seed: 4 })];
  const options = { problem: readAt(prior, nodes), data: nodes.map((i) => truth[i]) };
  const { mean, sd, warnings } = await laplacePosterior({ ...options, noiseSd: 1e-5 });
  assert.ok(nodes.every((i) => Math.abs(mean[i] - truth[i]) < 1e-6 && Math.abs(sd[i] / 1e-5 - 1) < 1e-3));
  assert.deepEqual(warnings, []);
  assert.match((await laplacePosterior({ ...options, noiseSd: 1e-8 })).warnings.join(), /rounding hides/);
});

test("rough prior variances, and a mode that does not fit, are told", async () => {
  const prior = maternField({ mesh: boxMesh([300]), range: 0.2 });
  const options = { problem: readAt(prior, [50, 150]), data: [1, -1], noiseSd: 0.1 };
  const rough = await laplacePosterior({ ...options, priorVariances: prior.variances().map((own) => 0.9 * own) });
  assert.match(rough.warnings.join(), /^The prior's variances are too rough.* off by 11%/);
  assert.match((await laplacePosterior({ ...options, data: [1000, 0] })).warnings.join(), /^The mode does not fit/);
});

test("the full Hessian's negative eigenvalues are kept by their size", async () => {
  // F = Σ c m²/2 has its mode at 0, where the curvature is c.
  const c = range(40).map((i) => [5, -0.9, 2][i] ?? 0.01 * 0.5 ** i);
  const linearize = (m) => ({
    value: [
      dot(
        c,
        m.map((own) => own ** 2),
      ) / 2,
    ],
    vjp: ([w]) => m.map((own, i) => w * c[i] * own),
    hvp: ([w], d) => d.map((own, i) => w * c[i] * own),
  });
  const prior = { size: 40, applyRoot: (z) => z, applyRootTransposed: (x) => x, variances: () => c.map(() => 1) };
  for (const eigensolver of ["double-pass", "lanczos"]) {
    const options = { data: [-1], noiseSd: 1, hessian: "full", rank: 4, eigensolver };
    const { sd } = await laplacePosterior({ problem: { model: { linearize }, prior }, ...options });
    assertClose(
      sd,
      c.map((own) => (1 + own) ** -0.5),
      1e-3,
    );
  }
});

test("a model that is made from a ready one has its own Hessian, and a prior may overwrite its vector", async () => {
  const mesh = boxMesh([8]);
  const [model, prior] = [
    conductivityModel({ mesh, sensors: [0.3, 0, 0], dirichlet: ([x]) => x }),
    maternField({ mesh, range: 1 }),
  ];
  const tenfold = (y) => y.map((value) => 10 * value);
  const linearize = (m) => {
    const { value, jvp, vjp, hvp, ...rest } = model.linearize(m);
    return {
      ...rest,
      value: tenfold(value),
      jvp: (d) => tenfold(jvp(d)),
      vjp: (w) => tenfold(vjp(w)),
      hvp: (w, d) => tenfold(hvp(w, d)),
    };
  };
  const applyRoot = (z) => (z.set(prior.applyRoot(z)), z);
  const [found, wanted] = [
    await laplacePosterior({
      problem: { model: { linearize }, prior: { ...prior, applyRoot } },
      data: [4],
      noiseSd: 0.5,
      hessian: "full",
    }),
    await laplacePosterior({ problem: { model, prior }, data: [0.4], noiseSd: 0.05, hessian: "full" }),
  ];
  assertClose([...found.mean, ...found.sd], [...wanted.mean, ...wanted.sd], 1e-6);
});

test("runs that take turns on a worker do not use each other's linearization", async () => {
  const pool = threadPool(1);
  const options = { problem: { ...blurredModule(), name: "overwriting" }, ...READINGS, pool };
  for (const data of [DATA, DATA.map((value) => 2 * value)]) await laplacePosterior({ ...options, data });
  assert.deepEqual((await laplacePosterior(options).finally(() => pool.close())).sd, usual.sd);
});

test("runs that share a model take turns, and one that waits can be stopped", async () => {
  const [options, stop] = [{ problem: overwriting, ...READINGS }, new AbortController()];
  const runs = [{ data: DATA.map((value) => 2 * value) }, { signal: stop.signal }, {}].map((own) =>
    laplacePosterior({ ...options, ...own }),
  );
  setImmediate(() => stop.abort());
  await assert.rejects(runs[1], { name: "AbortError" });
  const [, last] = await Promise.all([runs[0], runs[2]]);
  assert.deepEqual([last.mean, last.sd], [usual.mean, usual.sd]);
});

test("stored products serve only the columns and the mode that they were made for", async () => {
  const options = { problem: blurred(), ...READINGS, checkpoint: join(scratch(), "run.whittle"), resume: true };
  const { solves } = await laplacePosterior(options);
  assert.equal((await laplacePosterior(options)).solves.tangent, solves.tangent);
  const stored = await readRun(options.checkpoint);
  // Other rounding may turn the basis of the second pass, which starts after 21 columns.
  stored.state.products.splice(21, 2, ...stored.state.products.slice(21, 23).reverse());
  await writeRun(options.checkpoint, stored);
  assert.deepEqual((await laplacePosterior(options)).sd, usual.sd);

  // This is the same model near the prior's mean, where a checkpoint tries it.
  const linearize = (m) => {
    const linear = options.problem.model.linearize(m);
    return { ...linear, value: linear.value.map((value) => value + (largest(m) > 0.3 ? 0.1 : 0)) };
  };
  const problem = { ...options.problem, model: { linearize } };
  const wanted = await laplacePosterior({ problem: blurred(), ...READINGS, data: DATA.map((value) => value - 0.1) });
  assertClose((await laplacePosterior({ ...options, problem })).mean, wanted.mean, 1e-5);
});

test("a run that is stopped in the search or in the eigensolver resumes to the same result", async () => {
  for (const calls of [12, usual.solves.tangent - 5]) {
    const [stop, problem, checkpoint] = [new AbortController(), blurred(), join(scratch(), "run.whittle")];
    let left = calls;
    const linearize = (m) => {
      const linear = problem.model.linearize(m);
      return { ...linear, jvp: (d) => (--left || stop.abort(), linear.jvp(d)) };
    };
    const options = { problem: { ...problem, model: { linearize } }, ...READINGS, checkpoint };
    await assert.rejects(laplacePosterior({ ...options, signal: stop.signal }), { name: "AbortError" });
    await assert.rejects(
      laplacePosterior({ ...options, resume: true, noiseSd: 1 }),
      inputError(/differs in its noiseSd/),
    );
    await assert.rejects(
      laplacePosterior({ ...options, resume: true, problem: blurred({ linear: true }) }),
      inputError(/has changed/),
    );
    const found = await laplacePosterior({ ...options, resume: true });
    assert.deepEqual([found.mean, found.sd], [usual.mean, usual.sd]);
    assert.ok(calls - left < usual.solves.tangent + 8);
  }
});

test("a stored run of each format version opens", async () => {
  const checkpoint = join(scratch(), "run.whittle");
  copyFileSync(pathTo("test/fixtures/runs/laplace-1.whittle"), checkpoint);
  assertClose(
    (await laplacePosterior({ problem: blurred(), ...READINGS, checkpoint, resume: true })).sd,
    usual.sd,
    1e-8,
  );
});

test("a posterior is written as CSV and as VTK", async () => {
  const folder = scratch();
  await usual.write(join(folder, "a.csv"));
  const rows = readRows(join(folder, "a.csv"));
  assert.deepEqual([numbersOf(rows, "sd"), numbersOf(rows, "x")[10]], [[...usual.sd], 0.5]);
  await usual.write(join(folder, "a.vtk"));
  assert.match(
    readFileSync(join(folder, "a.vtk"), "utf8"),
    /CELLS 20 60\n2 0 1\n[^]*CELL_TYPES 20\n3\n[^]*priorSd 1 21 double/,
  );
  await writeFields(join(folder, "b.vtk"), { k: [4, 5] }, { vertices: new Float64Array(6) });
  assert.match(readFileSync(join(folder, "b.vtk"), "utf8"), /CELLS 2 4\n1 0\n1 1\nCELL_TYPES 2\n1\n/);
  await assert.rejects(writeFields(join(folder, "c.vtk"), { k: [1] }), inputError(/VTK needs a mesh/));
  const line = boxMesh([1]);
  await assert.rejects(writeFields(join(folder, "c.csv"), { x: [1, 2] }, line), inputError(/column x of its own/));
  await assert.rejects(writeFields(join(folder, "c.csv"), { k: 3 }), inputError(/k must be an array/));
  const torn = { ...line, segments: Int32Array.of(0, 7) };
  await assert.rejects(writeFields(join(folder, "c.vtk"), { k: [1, 2] }, torn), inputError(/vertex 7/));
});

test("bad problems and options are refused by name", async () => {
  const refusals = [
    [{ problem: { model: {} } }, /a model and a prior/],
    [{ problem: blurred({ without: ["vjp"] }) }, /needs a vjp/],
    [{ problem: blurred({ without: ["hvp"] }), hessian: "full" }, /needs the model's hvp/],
    [{ problem: blurred({ most: -1 }) }, /failed at the start: the solver diverged/],
    [{ data: [1, 2] }, /predicts 8 numbers, and there are 2 data/],
    [{ noiseSd: undefined, noiseCovariance: new Array(64).fill(1) }, /not positive definite/],
    [{ tolerance: 5 }, /below 1/],
    [{ priorVariances: range(21).map((i) => 3 - i) }, /negative at index 4/],
    [{ rnak: 3 }, /no option rnak/],
    [{ workers: 2 }, /calling thread/],
  ];
  for (const [options, message] of refusals)
    await assert.rejects(laplacePosterior({ problem: blurred(), ...READINGS, ...options }), inputError(message));
});

test("a large output does not hide from a resumed run that a small one has changed", async () => {
  const gauges = (gain) => ({
    prior: maternField({ mesh: boxMesh([1]), range: 1 }),
    model: { linearize: ([a, b]) => ({ value: [1e8 + a, gain * (1 + b)], vjp: ([v, w]) => [v, gain * w] }) },
  });
  const options = { data: [1e8, 1], noiseSd: 0.1, checkpoint: join(scratch(), "run.whittle"), resume: true };
  const first = await laplacePosterior({ ...options, problem: gauges(1) });
  await assert.rejects(laplacePosterior({ ...options, problem: gauges(2) }), inputError(/model has changed/));
  assert.deepEqual((await laplacePosterior({ ...options, problem: gauges(1) })).sd, first.sd);
});
