import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { multilevelMean, multilevelRatio, multilevelSobol, SampleError } from "whittle-gmrf/multilevel";
import { processPool, threadPool } from "whittle-gmrf/runtime";
import { inputError, pathTo, scratch, scratchFile, test } from "../support/harness.js";
import { inputOf, linear, moduleOf, troubled } from "../support/level-models.js";

const samples = [200, 12, 4];
const [whole, input] = [await multilevelMean({ model: linear, samples }), await inputOf(multilevelMean, 1, 9)];
const pools = { threads: threadPool(2), processes: processPool(2) };

const sameAs = (found, wanted) =>
  assert.deepEqual({ ...found, retried: [], warnings: [] }, { ...wanted, warnings: [] });

test("a seed gives the same bits on this thread, on threads and in processes", async () => {
  const options = { tolerance: 0.1, factors: { a: [0], b: { from: 1 } }, seed: 5 };
  const here = await multilevelSobol({ ...options, model: linear });
  for (const where of [{ workers: 1 }, { pool: pools.threads }, { pool: pools.processes }])
    assert.deepEqual(await multilevelSobol({ ...options, ...where, model: moduleOf("linear") }), here);
  assert.notDeepEqual((await multilevelSobol({ ...options, model: linear, seed: 6 })).estimate, here.estimate);
});

test("a model may be written in TypeScript, and its costs may be measured", async () => {
  const folder = scratch({
    "step.ts": "export const stepOf = (level: number): number => 2 ** -level;",
    "model.ts": `import type { LevelModel } from "whittle-gmrf/multilevel";
      import { stepOf } from "./step.js";
      export default { levels: 3, draw: (_, r) => r.normals(4), evaluate: (l, x) => x[0] + (1 + x[1]) * stepOf(l) } satisfies LevelModel;`,
  });
  const found = await multilevelMean({ model: join(folder, "model.ts"), samples, workers: 1 });
  assert.equal(found.estimate[0], whole.estimate[0]);
  assert.ok(found.costUnit === "seconds" && found.levels.every(({ cost }) => cost > 0 && cost < 1));
});

const TROUBLES = [
  ["throw", "threads", /no convergence/],
  ["nan", "threads", /returned NaN at index 0/],
  ["exit", "threads", /exited with code: 7/],
  ["hang", "threads", /took over 1 s/],
  ["crash", "processes", /ended by SIGKILL/],
  ["hang", "processes", /took over 1 s/],
];

for (const [how, runtime, message] of TROUBLES) {
  test(`a sample's ${how} on ${runtime} is retried, and if it lasts is reported with its level and index`, async () => {
    const options = (marker) => ({
      model: moduleOf("troubled", { how, level: 1, input, once: marker }),
      pool: pools[runtime],
      samples,
      retries: 1,
      ...(how === "hang" && { timeout: 1 }),
    });
    const mended = await multilevelMean(options(join(scratch(), "failed")));
    sameAs(mended, whole);
    const [{ level, index, count }] = mended.retried;
    assert.ok(level === 1 && index <= 9 && index + count > 9);
    assert.match(mended.warnings[0], message);
    if (how === "hang" && runtime === "processes") return;
    const error = await multilevelMean(options()).catch((thrown) => thrown);
    assert.ok(error instanceof SampleError);
    assert.deepEqual([error.level, error.index], [1, 9]);
    assert.match(error.message, /^Sample 9 failed on level 1, 2 times: /);
    assert.match(error.message, message);
    if (how === "nan") assert.equal(error.input[0], input);
  });
}

test("a sample that hangs within a long span is run only as often as it may be", async () => {
  const log = scratchFile("tries", "");
  const model = moduleOf("troubled", { how: "hang", level: 0, input: await inputOf(multilevelMean, 0, 3000), log });
  const options = { model, samples: [5000], timeout: 1, retries: 0, pool: pools.threads };
  await assert.rejects(multilevelMean(options), { level: 0, index: 3000 });
  assert.equal(readFileSync(log, "utf8").trim().split("\n").length, 1);
});

test("a busy child ends with its parent", async () => {
  const log = scratchFile("tries", "");
  const options = {
    model: moduleOf("troubled", { how: "hang", level: 1, input, log }),
    samples,
    runtime: "processes",
    workers: 1,
  };
  const program = `import { multilevelMean } from "whittle-gmrf/multilevel"; await multilevelMean(${JSON.stringify(options)});`;
  const parent = spawn(process.execPath, ["--input-type=module", "--eval", program], { cwd: pathTo(".") });
  // The child shares its parent's output, which so closes only when both have ended.
  const closed = once(parent.stdout.resume(), "close");
  while (parent.exitCode === null && readFileSync(log, "utf8") === "") await sleep(20);
  parent.kill("SIGKILL");
  const isGone = await Promise.race([closed.then(() => true), sleep(10_000, false, { ref: false })]);
  if (!isGone) process.kill(Number(readFileSync(log, "utf8")), "SIGKILL");
  assert.ok(isGone && readFileSync(log, "utf8") !== "");
});

test("a process that leaks is replaced before it fails", async () => {
  const pool = processPool(1, { memory: 250e6 });
  const options = { model: moduleOf("troubled", { how: "leak" }), samples: [700], retries: 0, pool };
  assert.equal((await multilevelMean(options).finally(() => pool.close())).levels[0].samples, 700);
});

test("the pools close", async () => {
  await Promise.all(Object.values(pools).map((pool) => pool.close()));
  await assert.rejects(multilevelMean({ model: moduleOf("linear"), samples, pool: pools.processes }), /pool is closed/);
});

test("a run that fails or is stopped resumes to the result of an unbroken one", async () => {
  const checkpoint = join(scratch(), "run.whittle");
  const options = { tolerance: 0.04, checkpoint };
  const unbroken = await multilevelMean({ model: linear, tolerance: 0.04 });
  const model = troubled({ how: "throw", level: 1, input: await inputOf(multilevelMean, 1, 300) });
  await assert.rejects(multilevelMean({ ...options, model }), { index: 300 });

  const kept = readFileSync(checkpoint);
  await assert.rejects(multilevelMean({ ...options, model: linear }), inputError(/earlier run/));
  const resumed = { ...options, resume: true, model: linear };
  await assert.rejects(multilevelMean({ ...resumed, seed: 2 }), inputError(/differs in its seed/));
  await assert.rejects(multilevelMean({ ...resumed, outputs: [0] }), inputError(/differs in its outputs/));
  await assert.rejects(
    multilevelMean({ ...resumed, model: { ...linear, evaluate: () => [1, 2] } }),
    inputError(/model has changed/),
  );
  assert.deepEqual(readFileSync(checkpoint), kept);

  const stop = new AbortController();
  const onProgress = ({ message }) => /Round 2/.test(message) && stop.abort();
  await assert.rejects(multilevelMean({ ...resumed, onProgress, signal: stop.signal }), { name: "AbortError" });
  let evaluations = 0;
  const counting = { ...linear, evaluate: (level, x) => (evaluations++, linear.evaluate(level, x)) };
  assert.deepEqual(await multilevelMean({ ...resumed, model: counting }), unbroken);
  assert.ok(evaluations < unbroken.levels.reduce((sum, { samples }, l) => sum + samples * (l > 0 ? 2 : 1), -500));

  const tighter = await multilevelMean({ ...resumed, tolerance: 0.02 });
  assert.ok(tighter.levels.length > unbroken.levels.length && tighter.standardError[0] < 0.02);
  writeFileSync(checkpoint, kept.subarray(0, 500));
  await assert.rejects(multilevelMean(resumed), inputError(/damaged/));
});

test("a field's run is not resumed on another finest grid", async () => {
  const model = {
    draw: linear.draw,
    evaluate: (level, x) => new Array(2 ** level).fill(x[0]),
    prolong: (_, y) => [...y, ...y],
  };
  const options = { samples: [9, 9], checkpoint: join(scratch(), "run.whittle"), resume: true };
  await multilevelMean({ ...options, model: { ...model, levels: 2 } });
  await assert.rejects(
    multilevelMean({ ...options, model: { ...model, levels: 3 } }),
    inputError(/2 outputs then, and gives 4/),
  );
});

const STORED = {
  "mean-1": [multilevelMean, {}],
  "sobol-1": [
    multilevelSobol,
    { factors: { a: [0], b: { from: 1 } }, interactions: [["a", "b"]], totals: true, outputs: [0] },
  ],
  "ratio-1": [multilevelRatio, { data: [1], noiseSd: 1 }],
};

test("stored runs of each format version go on to the result of an unbroken one", async () => {
  for (const [name, [estimator, own]] of Object.entries(STORED)) {
    const checkpoint = scratchFile("run.whittle", "");
    copyFileSync(pathTo(`test/fixtures/runs/${name}.whittle`), checkpoint);
    const options = { ...own, samples: [600, 20, 8] };
    const levelsOf = [];
    const model = { ...linear, draw: (level, random) => (levelsOf.push(level), linear.draw(level, random)) };
    const [found, wanted] = [
      await estimator({ ...options, model, checkpoint, resume: true }),
      await estimator({ ...options, model: linear }),
    ];
    found.estimate.forEach((value, j) => assert.ok(Math.abs(value - wanted.estimate[j]) < 1e-12));
    found.standardError.forEach((value, j) => assert.ok(Math.abs(value - wanted.standardError[j]) < 1e-12));
    assert.ok(!levelsOf.includes(2));
  }
});
