import assert from "node:assert/strict";
import { selinv } from "whittle-gmrf";
import { cholesky, estimateVariances, symmetricMatrix } from "whittle-gmrf/sparse";
import { precisionPlusIdentity } from "#dist/bench/matrices.js";
import { jitteredPlate } from "#dist/bench/meshes.js";
import { graphFromEdges } from "#dist/partitions/graph.js";
import { kWayParts } from "#dist/partitions/k-way.js";
import { soloCommunicator } from "#dist/runtime/communicator.js";
import { selectKernels } from "#dist/src/dense/select.js";
import { rbmcInverse } from "#dist/src/domains/matrix-rbmc/rbmc.js";
import { diagonalOf, entryColumns } from "#dist/src/sparse/sparse-matrix.js";
import { Workspace } from "#dist/src/sparse/workspace.js";
import { assertClose, largest, range } from "../support/dense.js";
import { inputError, test, testOnBothKernels } from "../support/harness.js";

const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const rms = (values) => Math.sqrt(mean(values.map((value) => value * value)));
const rbmc = (q, options, kernels) =>
  rbmcInverse(soloCommunicator(), new Workspace(selectKernels(kernels)), q, options, { bytes: Infinity });

/** A stationary AR(1) series of unit variance. */
const PHI = 0.95;
const series = symmetricMatrix({
  size: 99,
  row: [...range(99), ...range(98).map((i) => i + 1)],
  column: [...range(99), ...range(98)],
  value: [...range(99).map((i) => (i % 98 === 0 ? 1 : 1 + PHI ** 2)), ...range(98).map(() => -PHI)].map(
    (x) => x / (1 - PHI ** 2),
  ),
});

testOnBothKernels("on AR(1), the error at distance l from the sampled rim is φ^(2l)·√(2 / samples)", (kernels) => {
  for (const overlap of [0, 10]) {
    const runs = range(400).map((seed) => rbmc(series, { parts: 2, overlap, samples: 10, seed }, kernels));
    const errors = runs.map(({ inverse }) => diagonalOf({ ...series, value: inverse }).map((variance) => variance - 1));

    const reported = range(99).map((i) => mean(runs.map(({ varianceErrors }) => varianceErrors[i])));
    const cut = kWayParts(graphFromEdges(99, series.row, entryColumns(series)), 2).findIndex(
      (part, _, all) => part !== all[0],
    );
    assertClose(cut, 49.5, 2, "the cut", 1);
    for (const i of [0, 30, cut - 1, cut, 70, 98]) {
      const law = PHI ** (2 * (overlap + (i < cut ? cut - i : i + 1 - cut))) * Math.sqrt(2 / 10);
      assertClose(rms(errors.map((error) => error[i])), law, 0.15, `the error at ${i}`);
      assertClose(reported[i], law, 0.08, `the reported error at ${i}`);
    }
  }
});

const q = precisionPlusIdentity("matern", jitteredPlate(14, 14), 1, { rangeSpace: 7, rangeTime: 1, sigma: 0.1 });
const exact = cholesky(q);
const inverse = exact.selectedInverse();
const variances = diagonalOf(inverse);
const relative = (found) => Array.from(found, (value, i) => value / variances[i] - 1);

test("at 100 samples, about 95% of variances lie within two reported errors, and so does the log-determinant", () => {
  const runs = range(60).map((seed) => rbmc(q, { parts: 6, overlap: 1, samples: 100, seed }));
  const within = runs.flatMap(({ inverse: value, varianceErrors }) =>
    Array.from(diagonalOf({ ...q, value }), (found, i) =>
      Number(Math.abs(found - variances[i]) <= 2 * varianceErrors[i]),
    ),
  );
  assertClose(mean(within), 0.95, 0.02, "coverage", 1);
  assertClose(
    rms(runs.map((run) => (run.logDeterminant - exact.logDeterminant) / run.monteCarlo.logDeterminantError)),
    1,
    0.3,
  );
  assertClose(
    inverse.value.map((_, p) => mean(runs.map((run) => run.inverse[p]))),
    inverse.value,
    0.02,
    "entries on the pattern",
  );
  return `${(100 * mean(within)).toFixed(1)}% within two errors`;
});

testOnBothKernels(
  "the result does not depend on the workers, and an overlap over everything is exact",
  async (kernels) => {
    const options = { matrix: q, method: "rbmc", partitions: 5, overlap: 2, samples: 25, kernels };
    const [one, three] = [await selinv({ ...options, workers: 1 }), await selinv({ ...options, workers: 3 })];
    assertClose(three.inverse.value, one.inverse.value, 1e-8);
    assert.ok(one.summary.method === "rbmc" && largest(relative(one.variances)) > 1e-3);
    const whole = await selinv({ ...options, partitions: 2, overlap: 99, workers: 3 });
    assertClose(whole.inverse.value, inverse.value, 1e-11);
    assert.equal(largest(whole.varianceErrors), 0);
  },
);

test("a tolerance is met, by the overlap, by the samples or by both", () => {
  for (const given of [{}, { overlap: 2 }, { samples: 10 }]) {
    const { inverse: value, monteCarlo, warnings } = rbmc(q, { parts: 6, tolerance: 0.01, seed: 1, ...given });
    assert.ok(monteCarlo.largestError <= 0.01 && warnings.length === 0, JSON.stringify(monteCarlo));
    assert.ok(largest(relative(diagonalOf({ ...q, value }))) < 0.04);
  }
  assert.match(rbmc(q, { parts: 6, tolerance: 0.01, overlap: 0, samples: 5, seed: 1 }).warnings[0], /Raise --overlap/);
});

test("a matrix that is indefinite only across its parts is refused", async () => {
  const shifted = { ...series, value: series.value.map((value) => (value > 0 ? value - 0.045 : value)) };
  assert.throws(() => cholesky(shifted), inputError(/not positive definite/));
  await assert.rejects(
    selinv({ matrix: shifted, method: "rbmc", partitions: 8, overlap: 0 }),
    inputError(/not positive definite/),
  );
});

testOnBothKernels("the baselines converge to the variances, in the order of merit that the paper gives", (kernels) => {
  const errorOf = (options) =>
    rms(range(2).flatMap((seed) => relative(estimateVariances(q, { seed, kernels, ...options }).variances)));
  const errors = ["hutchinson", "basic-rbmc", "parallel-rbmc", "recursive-rbmc"].map((estimator) => {
    const [few, many] = [10, 250].map((samples) => errorOf({ estimator, samples }));
    assert.ok(many < few / 3, `${estimator}: ${few} and ${many}`);
    return many;
  });
  assert.ok(errors[0] > errors[1] && errors[1] > errors[2] && errors[1] > errors[3], String(errors));
  assert.ok(errorOf({ estimator: "probing", distance: 6 }) < errorOf({ estimator: "probing", distance: 2 }) / 3);
  assertClose(
    estimateVariances(series, { estimator: "probing", distance: 99, kernels }).variances,
    range(99).map(() => 1),
    1e-7,
  );
});
