import assert from "node:assert/strict";
import { example } from "../support/fields.js";
import { test } from "../support/harness.js";

test("the example solves on half an ellipse, and finds the diffusivity again", async () => {
  const { result, residual, residualWithoutGhosts, covered } = await example("point-cloud");
  assert.ok(Math.abs(result - 4.9e-4) < 1e-5, `${result}`);
  assert.ok(residual < 0.0025 && residualWithoutGhosts > 13 && covered > 0.9);
});
