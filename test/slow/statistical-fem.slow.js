import assert from "node:assert/strict";
import { example, test } from "../support/harness.js";

// A separate finite element code maximised the likelihood's expectation over the readings, on two other meshes of the plate
// with 120 sensors. It gave σ = 0.476 and 0.467, and ℓ = 0.28. The example has just one set of 20 readings.
test("the example's mismatch is the one that its readings lead to expect", async () => {
  const { result, length } = await example("statfem");
  for (const ratio of [result / 0.47, length / 0.28])
    assert.ok(Math.abs(Math.log(ratio)) < 0.25, `${result}, ${length}`);
  return `sigma ${result.toFixed(3)}, length ${length.toFixed(3)}`;
});
