// Filters three sets of readings into a model of two cell populations, over 60 hours.
// `result` is the relative error in the last mean of u with 32 modes, against 80, which keep all but rounding error.
// It depends on the readings' noise as drawn, unlike the error in the variance.
// Given a file's name, it writes the last means and deviations there.
import { statisticalFemFilter } from "whittle-gmrf/inverse";
import cellCycle from "./models/cell-cycle.js";
import { readings } from "./models/cell-readings.js";

const model = cellCycle();

async function filtered(rank: number) {
  const filter = await statisticalFemFilter({ model, timeStep: 0.1, rank, forcingRank: 32 });
  let leastRetained = 1;
  for (let step = 1; step <= 600; step++)
    leastRetained = Math.min(leastRetained, (await filter.step(readings.get(step))).retained);
  await filter.close();
  return { ...filter.current, leastRetained };
}

const error = (found: Float64Array, exact: Float64Array) =>
  Math.hypot(...found.map((value, i) => value - exact[i])) / Math.hypot(...exact);

const { mean, sd, leastRetained, effectiveRank, solves, write } = await filtered(32);
const reference = await filtered(80);
if (process.argv[2]) await write(process.argv[2]);
const [variance, referenceVariance] = [sd.u, reference.sd.u].map((field) => field.map((value) => value ** 2));
const [result, varianceError] = [error(mean.u, reference.mean.u), error(variance, referenceVariance)];
console.log(JSON.stringify({ result, varianceError, leastRetained, effectiveRank, solves }));
