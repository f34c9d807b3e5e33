import assert from "node:assert/strict";
import { selinv } from "whittle-gmrf";
import { symmetricMatrix } from "whittle-gmrf/sparse";
import { randomSource, range } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";

test("auto turns to rbmc where the exact factor does not fit, even if the sampler's basis does not either", async () => {
  // A random graph has no small separators. Its rows sum to nearly 0 here, so the sampler takes some dozens of steps.
  const [size, random] = [9000, randomSource(5)];
  const links = range(3 * size).map((k) =>
    [k % size, ((k % size) + 1 + random.below(size - 1)) % size].sort((a, b) => b - a),
  );
  const entries = [
    ...range(size).map((i) => [i, i, 1e-4]),
    ...links.flatMap(([i, j]) => [
      [i, j, -1],
      [i, i, 1],
      [j, j, 1],
    ]),
  ];
  const [row, column, value] = range(3).map((k) => entries.map((entry) => entry[k]));
  const options = {
    matrix: symmetricMatrix({ size, row, column, value }),
    partitions: 31,
    overlap: 0,
    samples: 20,
    workers: 2,
  };
  await assert.rejects(selinv({ ...options, method: "exact", memory: "280M" }), inputError(/needs at least/));
  const [tight, roomy] = [
    await selinv({ ...options, memory: "280M" }),
    await selinv({ ...options, method: "rbmc", memory: "8G" }),
  ];
  assert.equal(tight.summary.method, "rbmc");
  assert.ok(8 * 20 * size * tight.summary.monteCarlo.iterations > 28 * 2 ** 20, "the whole basis would have fitted");
  assert.deepEqual(tight.variances, roomy.variances);
});
