import assert from "node:assert/strict";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { samplePosterior, umBridgeForwardModel } from "whittle-gmrf/inverse";
import { assertClose, range } from "../support/dense.js";
import { inputError, numbersOf, pathTo, readRows, scratch, test } from "../support/harness.js";
import { READING, summed, summedModule } from "../support/summed-problem.js";
import { withBridge } from "../support/um-bridge-server.js";

const SHORT = { ...READING, draws: 60, burnIn: 20, chains: 2 };
const essence = ({ mean, sd, draws, chains, effectiveSampleSize }) => ({
  mean,
  sd,
  draws,
  chains,
  effectiveSampleSize,
});

// Two standard normal numbers, whose sum is read as 2 with the variance ½: each has the mean 0.8 and the variance 0.6.
const usual = await samplePosterior({ problem: summed(), ...READING, sampler: "pcn", draws: 3000, burnIn: 300 });

test("pCN finds a Gaussian posterior's moments and band, and tunes its step", async () => {
  const [{ lower, upper }, sd] = [usual.credibleBand(0.8), Math.sqrt(0.6)];
  for (const i of [0, 1]) {
    assert.ok(Math.abs(usual.mean[i] - 0.8) < 4 * usual.standardError[i] && usual.standardError[i] < 0.03);
    assert.ok(Math.abs(usual.sd[i] - sd) < 4 * usual.sdStandardError[i] && usual.sdStandardError[i] < 0.02);
    assert.ok(Math.abs(lower[i] - 0.8 + 1.2816 * sd) < 0.12 && Math.abs(upper[i] - 0.8 - 1.2816 * sd) < 0.12);
    assert.ok(usual.splitRHat[i] < 1.02);
  }
  const narrow = await samplePosterior({ problem: summed(), ...READING, noiseSd: 0.05, sampler: "pcn", draws: 300 });
  assert.ok(Math.abs(narrow.acceptance - 0.25) < 0.07 && narrow.chains.every(({ stepSize }) => stepSize < 0.25));
  assert.deepEqual([usual.thinning, usual.draws.length, usual.warnings], [4, 2 * 3000, []]);
  assert.equal(usual.solves.total, 4 * 3301);
});

test("with data that say nothing, pCN is an autoregression of known correlation and standard errors", async () => {
  const options = { data: [0], noiseSd: 1e9, sampler: "pcn", stepSize: 0.6, draws: 4000, burnIn: 0, maxKept: 16_000 };
  const found = await samplePosterior({ problem: summed(), ...options });
  assertClose(found.autocorrelation(1, 3), [1, 0.8, 0.64, 0.512], 0.04);
  assertClose([found.effectiveSampleSize[0]], [16_000 / 9], 0.25);
  assertClose([found.sdStandardError[0]], [Math.sqrt(1.64 / 0.36 / 32_000)], 0.2);
});

test("the default is HMC where there is a vjp, at two solves a step, and a seed fixes it for any workers", async () => {
  const options = { ...SHORT, stepSize: 0.4, leapfrogSteps: 4 };
  const here = await samplePosterior({ problem: summed(), ...options });
  const longer = await samplePosterior({ problem: summed(), ...options, draws: 70 });
  assert.deepEqual([here.sampler, longer.solves.total - here.solves.total], ["hmc", 2 * 10 * 4 * 2]);
  assert.deepEqual(essence(await samplePosterior({ problem: summedModule(), ...options, workers: 2 })), essence(here));
  assert.notDeepEqual((await samplePosterior({ problem: summed(), ...options, seed: 2 })).mean, here.mean);
  assert.equal((await samplePosterior({ problem: summed({ order: 0 }), ...SHORT })).sampler, "pcn");
});

test("a failed solve or derivative rejects the proposal, and is counted", async () => {
  for (const [fails, message] of [
    ["value", /forward solves failed.*too hot/],
    ["vjp", /derivative failed in \d+ proposals.*too hot/],
  ]) {
    const found = await samplePosterior({ problem: summed({ fails }), ...SHORT, stepSize: 0.5 });
    assert.ok(found.draws.every((value, p) => p % 2 === 1 || value <= 1));
    assert.ok((fails === "vjp" ? found.rejected.failedDerivatives : found.solves.failed) > 5);
    assert.match(found.warnings.join("\n"), message);
    // No step is short enough to keep a path from where the model fails, so tuning must not seek one.
    const tuned = await samplePosterior({ problem: summed({ fails }), ...SHORT, burnIn: 100, chains: 1 });
    assert.ok(tuned.chains[0].stepSize > 0.04, `${tuned.chains[0].stepSize}`);
  }
});

test("chains that stick, disagree or diverge are told of", async () => {
  const stuck = await samplePosterior({ problem: summed(), ...SHORT, noiseSd: 1e-4, sampler: "pcn", stepSize: 1 });
  assert.match(stuck.warnings.join("\n"), /acceptance of[^]*R-hat of[^]*effective sample size of/);
  const wild = await samplePosterior({ problem: summed(), ...SHORT, stepSize: 3, leapfrogSteps: 8 });
  assert.match(wild.warnings.join("\n"), /120 paths diverged/);
  // Each path lasts half a period, so it ends at the mirror image of its start.
  const mirror = { ...SHORT, draws: 200, burnIn: 0, stepSize: 2 * Math.sin(Math.PI / 8), leapfrogSteps: 4 };
  assert.match((await samplePosterior({ problem: summed(), ...mirror })).warnings.join(), /sample size of sd is only/);
});

test("a run that is stopped, or is to be longer, resumes to the same result", async () => {
  for (const sampler of ["pcn", "hmc", "manifold-mala"]) {
    const [stop, checkpoint] = [new AbortController(), join(scratch(), "run.whittle")];
    const options = { problem: summed(), ...SHORT, sampler, maxKept: 50 };
    const onProgress = ({ message }) => /Burn-in|Newton/.test(message) && stop.abort();
    await assert.rejects(samplePosterior({ ...options, checkpoint, signal: stop.signal, onProgress }), {
      name: "AbortError",
    });
    const again = { ...options, checkpoint, resume: true };
    await assert.rejects(samplePosterior({ ...again, burnIn: 5 }), inputError(/differs in its burnIn/));
    await samplePosterior({ ...again, draws: 30 });
    assert.deepEqual(essence(await samplePosterior(again)), essence(await samplePosterior(options)));
  }
});

test("a long path is stopped at its next solve, and is not recorded", async () => {
  const [stop, checkpoint, problem] = [new AbortController(), join(scratch(), "run.whittle"), summed()];
  const options = { ...READING, draws: 4, burnIn: 0, chains: 1, leapfrogSteps: 100, stepSize: 0.01 };
  let solves = 0;
  function linearize(field) {
    if (++solves === 150) stop.abort();
    return problem.model.linearize(field);
  }
  const stopping = { ...options, problem: { ...problem, model: { linearize } }, checkpoint };
  await assert.rejects(samplePosterior({ ...stopping, signal: stop.signal }), { name: "AbortError" });
  assert.equal(solves, 150);
  const resumed = await samplePosterior({ ...stopping, resume: true });
  assert.deepEqual(essence(resumed), essence(await samplePosterior({ ...options, problem })));
  assert.equal(resumed.rejected.failedDerivatives, 0);
});

test("a gradient that a server refuses rejects the proposal", () => {
  const routes = {
    ModelInfo: () => ({ support: { Evaluate: true, Gradient: true } }),
    InputSizes: () => ({ inputSizes: [2] }),
    OutputSizes: () => ({ outputSizes: [1] }),
    Evaluate: ({ input: [[a, b]] }) => ({ output: [[a + b]] }),
    Gradient: ({ sens: [weight] }) => ({ output: [weight, weight] }),
  };
  let gradients = 0;
  const refusing = (route) =>
    route === "/Gradient" && ++gradients === 20 ? [500, '{ "error": { "message": "no adjoint" } }'] : undefined;
  async function sample(url) {
    const problem = { ...summed(), model: await umBridgeForwardModel({ url }) };
    const options = { draws: 20, burnIn: 0, chains: 1, leapfrogSteps: 1 };
    const { rejected, warnings } = await samplePosterior({ problem, ...READING, ...options });
    assert.equal(rejected.failedDerivatives, 1);
    assert.match(warnings.join(), /refused \/Gradient: no adjoint/);
  }
  return withBridge(routes, sample, refusing);
});

test("a server that is gone ends the run, and rejects no proposals", async () => {
  let closed;
  await withBridge({}, (url) => (closed = url));
  const [gone, problem] = [await umBridgeForwardModel({ url: closed }).catch((error) => error), summed()];
  let solves = 0;
  const model = { linearize: (field) => (++solves > 20 ? Promise.reject(gone) : problem.model.linearize(field)) };
  for (const sampler of ["pcn", "hmc"]) {
    solves = 0;
    const run = samplePosterior({ problem: { ...problem, model }, ...SHORT, sampler });
    await assert.rejects(run, inputError(/did not answer.*ECONNREFUSED/));
    assert.equal(solves, 21);
  }
});

test("a stored run of each format version opens", async () => {
  const checkpoint = join(scratch(), "run.whittle");
  copyFileSync(pathTo("test/fixtures/runs/chains-1.whittle"), checkpoint);
  const options = { problem: summed(), ...SHORT, chains: 1, stepSize: 0.3, sampler: "riemann-hmc", draws: 12 };
  const [resumed, fresh] = [
    await samplePosterior({ ...options, checkpoint, resume: true }),
    await samplePosterior(options),
  ];
  assertClose(resumed.draws, fresh.draws, 1e-8);
});

test("the summary is written as CSV and as VTK", async () => {
  const folder = scratch();
  await usual.write(join(folder, "a.csv"));
  const rows = readRows(join(folder, "a.csv"));
  assert.deepEqual([numbersOf(rows, "sd"), numbersOf(rows, "upper")], [[...usual.sd], [...usual.credibleBand().upper]]);
  await usual.write(join(folder, "a.vtk"));
  assert.match(readFileSync(join(folder, "a.vtk"), "utf8"), /splitRHat 1 2 double/);
});

test("bad options, and models that a sampler cannot take, are refused by name", async () => {
  const refusals = [
    ...["hmc", "simplified-mala"].map((sampler) => [
      { sampler, problem: summed({ order: 0 }) },
      /needs the model's vjp/,
    ]),
    ...["manifold-mala", "riemann-hmc"].map((sampler) => [
      { sampler, problem: summed({ order: 1 }) },
      new RegExp(`${sampler} needs the model's hvp`),
    ]),
    [{ sampler: "riemann-hmc", problem: summed({ size: 33 }) }, /32 parameters at most, and the prior has 33/],
    [{ sampler: "nuts" }, /sampler must be one of pcn, hmc/],
    [{ sampler: "pcn", stepSize: 1.5 }, /1 at most/],
    [{ sampler: "pcn", rank: 3 }, /pcn takes no rank/],
    [{ sampler: "manifold-mala", leapfrogSteps: 3 }, /takes no leapfrogSteps/],
    [{ draws: 3 }, /draws must be a whole number from 4/],
    [{ burnin: 3 }, /no option burnin/],
    [{ sampler: "pcn", data: range(3) }, /predicts 1 numbers, and there are 3 data/],
  ];
  for (const [options, message] of refusals)
    await assert.rejects(samplePosterior({ problem: summed(), ...SHORT, ...options }), inputError(message));
  assert.throws(() => usual.credibleBand(95), inputError(/below 1/));
  assert.throws(() => usual.autocorrelation(2), inputError(/from 0 to 1/));
});
