// Started under mpiexec: a Laplace posterior and chains, in child processes of the ranks.
import { laplacePosterior, samplePosterior } from "whittle-gmrf/inverse";
import { withMpiPool } from "whittle-gmrf/runtime";
import { blurredModule } from "./inverse-problems.js";

const [readings, sampling] = JSON.parse(process.argv[2]);
async function invert(pool) {
  const options = { problem: blurredModule(), pool, ...readings };
  return [(await laplacePosterior(options)).sd, (await samplePosterior({ ...options, ...sampling })).mean];
}
const found = await withMpiPool(invert, { runtime: "processes" });
if (found) console.log(JSON.stringify(found.map((field) => [...field])));
