import assert from "node:assert/strict";
import { example } from "../support/fields.js";
import { test } from "../support/harness.js";

// Finite differences give the true response a deviation of 0.60 over the plate, and the mismatch is all that can vary between
// readings. Of the 120 sensors 48 lie on the boundary, where it is 0. The paper's 0.163 does not go with that.
test("the example's mismatch is of the size of the readings' scatter", async () => {
  const { result, length } = await example("statfem");
  assert.ok(Math.abs(Math.log(result / (0.6 * Math.sqrt(72 / 120)))) < Math.log(1.5), `${result}`);
  return `sigma ${result.toFixed(3)}, length ${length.toFixed(3)}`;
});
