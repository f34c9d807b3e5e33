import assert from "node:assert/strict";
import { join } from "node:path";
import { assertClose } from "./dense.js";
import { numbersOf, testOnBothKernels } from "./harness.js";
import { fitEach } from "./many-fits.js";
import { REFERENCES } from "./reference.js";

async function checkFixed(result, { fixed, field, points, folder }, label) {
  const { summary } = result;
  assertClose(summary.logMarginalLikelihood, fixed.logMarginalLikelihood, 1e-8, `${label} evidence`);
  assert.deepEqual(Object.keys(summary.gradient), Object.keys(fixed.gradient));
  assertClose(Object.values(summary.gradient), Object.values(fixed.gradient), 1e-6, `${label} gradient`, 1);
  assert.equal(summary.evaluations, 1);
  const predicted = await result.predict(join(folder, "points.csv"));
  for (const name of ["mean", "sd"]) {
    const effects = (all) => Object.values(all).map((effect) => effect[name]);
    assertClose(effects(summary.fixedEffects), effects(fixed.fixedEffects), 1e-8, `${label} effects' ${name}`);
    assertClose(result.field()[name], numbersOf(field, name), 1e-8, `${label} field's ${name}`);
    assertClose(predicted[name], numbersOf(points, name), 1e-8, `${label} points' ${name}`);
  }
}

function checkEstimated({ summary }, { estimated }, label) {
  assert.ok(summary.converged, label);
  for (const [name, value] of Object.entries(estimated.hyperparameters)) {
    assertClose(summary.hyperparameters[name].estimate, value, 1e-3, `${label} ${name}`);
  }
  assertClose(summary.logMarginalLikelihood, estimated.logMarginalLikelihood, 1e-3, `${label} evidence`, 1);
}

/**
 * Every case is evaluated in 1 to 5 parts. Every second one is also searched, in one of those counts. `turn` moves both
 * choices on, so that the two kernels share the searches.
 */
const casesOf = (turn) =>
  REFERENCES.flatMap((reference, k) => [
    ...[1, 2, 3, 4, 5].map((partitions) => ({ reference, partitions, kind: "fixed" })),
    ...((k + turn) % 2 === 0 ? [{ reference, partitions: 1 + ((k + turn) % 5), kind: "estimated" }] : []),
  ]);

/** Declares the tests of all reference cases on so many workers. */
export function testReferenceCases(workers) {
  testOnBothKernels(`all reference cases, with 1 to 5 parts on ${workers} workers`, async (kernels) => {
    const cases = casesOf(workers + (kernels === "wasm" ? 0 : 3));
    const list = cases.map(({ reference, partitions, kind }) => ({ ...reference[kind].options, partitions }));
    const fits = await fitEach(list, workers, kernels);
    for (const [k, { reference, partitions, kind }] of cases.entries()) {
      const result = fits[k];
      const label = `${reference.name} in ${partitions} parts:`;
      assert.deepEqual([result.summary.workers, result.summary.kernels], [workers, kernels]);
      assert.ok(
        result.summary.partitions === partitions || (partitions === 5 && result.summary.partitions === 4),
        label,
      );
      await (kind === "fixed" ? checkFixed : checkEstimated)(result, reference, label);
    }
  });
}
