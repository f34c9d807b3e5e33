// Prints test/fixtures/dense-cells.csv: the dense filter's last mean and variance of u in examples/statfem-filter.ts.
import cellCycle from "#dist/examples/models/cell-cycle.js";
import { readings } from "#dist/examples/models/cell-readings.js";
import { denseFilter } from "./dense-filter.js";

const dense = denseFilter(cellCycle(), 0.1);
for (let step = 1; step <= 600; step++) dense.step(readings.get(step));
const { mean, variance } = dense.fields();
console.log(["u,uVariance", ...Array.from(mean.u, (value, node) => `${value},${variance.u[node]}`)].join("\n"));
