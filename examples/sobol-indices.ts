// Which of two uncertain inputs drives the solution of u′ = λu? From Mycek and De Lozzo, "Multilevel Monte Carlo covariance
// estimation for the computation of Sobol' indices". Exactly, u(0) has the index 0.374, λ 0.602 and their interaction 0.024.
import { multilevelSobol } from "whittle-gmrf/multilevel";

const { estimate, indices, levels, warnings } = await multilevelSobol({
  model: new URL("models/decay.js", import.meta.url),
  interactions: [["start", "rate"]],
  tolerance: 0.005,
});

console.log(`Variance ${estimate[0].toFixed(4)}, from ${levels.map(({ samples }) => samples).join(", ")} samples`);
for (const [name, index] of Object.entries(indices))
  console.log(`${name}: ${index.estimate[0].toFixed(4)} ± ${index.standardError[0].toFixed(4)}`);
for (const warning of warnings) console.error(warning);
const { start, rate } = indices;
console.log(
  JSON.stringify({
    result: rate.estimate[0],
    standardError: rate.standardError[0],
    indices: Object.values(indices).map(({ estimate }) => estimate[0]),
    variances: [start.variance.estimate[0], rate.variance.estimate[0], estimate[0]],
  }),
);
