// A Poisson model with the wrong source, corrected by 20 readings at 120 sensors. Koh and Cirak report a mismatch with σ = 0.163.
// That is too small for the source that they state, whose readings scatter by 0.5: see docs/statistical-fem.md.
import { statisticalFem } from "whittle-gmrf/inverse";
import { readings, truthAt, wrongModel } from "./models/holed-plate.js";

const model = wrongModel(32);
const { mean, priorMean, mismatch, warnings } = await statisticalFem({ ...model, ...readings(4, 20, 64) });

const { vertices } = model.mesh;
const errorOf = (field: Float64Array) =>
  Math.sqrt(
    field.reduce((sum, value, i) => sum + (value - truthAt([vertices[3 * i], vertices[3 * i + 1], 0])) ** 2, 0) /
      field.length,
  );
console.log(`The error at the nodes falls from ${errorOf(priorMean).toFixed(3)} to ${errorOf(mean).toFixed(3)}.`);
for (const warning of warnings) console.error(warning);
console.log(
  JSON.stringify({ result: mismatch.sigma, length: mismatch.range / 2, nodes: mean.length, error: errorOf(mean) }),
);
