// Optimises a heat source with a model that leaves out advection, and corrects it from two runs of one that has it, by the
// method of Hart and van Bloemen Waanders, "Hyper-differential sensitivity analysis with respect to model discrepancy:
// calibration and optimal solution updating". Dense algebra gives distances of 7.894% before and 1.359% after.
import { updateOptimum } from "whittle-gmrf/inverse";
import { heatedRod } from "./models/heated-rod.js";

const { problem, options, expensiveModel, expensiveCost, distance } = heatedRod();
const found = await updateOptimum({ problem, ...options, draws: 40 });
const { cheapOptimum, optimum, expensiveSolves, solves } = found;
const components = found.principalComponents();
const exact = { ...problem, model: expensiveModel };
const { cheapOptimum: best } = await updateOptimum({ problem: exact, ...options, draws: 0 });

const percent = (share: number) => `${(100 * share).toFixed(3)}%`;
for (const [name, control] of Object.entries({ cheap: cheapOptimum, updated: optimum, best }))
  console.log(`${name}: objective ${expensiveCost(control).toFixed(4)}, ${percent(distance(control, best))} from best`);
console.log(`${expensiveSolves} expensive solves, and ${solves.total} cheap ones with the draws`);
console.log(`The leading components hold ${components.map(({ share }) => percent(share)).join(", ")} of the variance`);
for (const warning of found.warnings) console.error(warning);
console.log(JSON.stringify({ result: distance(optimum, best), before: distance(cheapOptimum, best), expensiveSolves }));
