// What the tests of the posterior samplers share.
import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import tap from "tap";
import { threadPool } from "#dist/src/api/runtime.js";
import { assertClose } from "./dense.js";
import { pathTo, scratch } from "./harness.js";
import { scalars, series } from "./posterior-models.js";

export const READING = { data: [1], noiseSd: Math.sqrt(0.5) };
export const SCALARS = { model: scalars, ...READING };
export const SERIES = { model: series, ...READING };

/** The prior variance of a level of the series, and its posterior mean given the reading. */
export const seriesVariance = (level) => (4 - 4 ** -level) / 3;
export const seriesMean = (level) => seriesVariance(level) / (seriesVariance(level) + 0.5);

let pool;

/** Options that run a model on workers, where the test runner's hooks do not slow every promise. */
export function onWorkers(name) {
  if (!pool) tap.teardown(() => pool.close());
  return { model: { module: pathTo("test/support/posterior-models.js"), name }, pool: (pool ??= threadPool(2)) };
}

export const withModel = (options, changes) => ({ ...options, model: { ...options.model, ...changes } });

export const assertWithin = ({ estimate, standardError }, truth, errors = 3) =>
  [truth].flat().forEach((value, j) => assertClose(estimate[j], value, errors, `estimate ${j}`, standardError[j]));

export const assertWarns = ({ warnings }, pattern) => assert.match(warnings.join("\n"), pattern);

/** Runs until so many evaluations are made, and leaves the checkpoint. */
export async function interrupted(estimator, options, evaluations) {
  const stop = new AbortController();
  const evaluate = (...input) => (evaluations-- === 0 && stop.abort(), options.model.evaluate(...input));
  const model = { ...options.model, evaluate };
  await assert.rejects(estimator({ ...options, model, signal: stop.signal }), { name: "AbortError" });
}

/** A run that is broken off again and again, each time after `evaluations` more, ends as an unbroken one. */
export async function assertResumes(estimator, options, evaluations) {
  const kept = { ...options, checkpoint: join(scratch(), "run"), resume: true };
  for (const count of evaluations) await interrupted(estimator, kept, count);
  assert.deepEqual(await estimator(kept), await estimator(options));
}

export async function assertResumesFixture(estimator, options, name) {
  const checkpoint = join(scratch(), "run");
  copyFileSync(pathTo(`test/fixtures/runs/${name}-1.whittle`), checkpoint);
  const counted = async (more) => {
    let evaluations = 0;
    const model = { ...options.model, evaluate: (...input) => (evaluations++, options.model.evaluate(...input)) };
    return { ...(await estimator({ ...options, ...more, model })), evaluations };
  };
  const [resumed, whole] = [await counted({ checkpoint, resume: true }), await counted()];
  assertClose([...resumed.estimate, ...resumed.standardError], [...whole.estimate, ...whole.standardError], 1e-10);
  assert.ok(resumed.evaluations < 0.8 * whole.evaluations);
}
