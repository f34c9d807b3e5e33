import { simulate } from "whittle-gmrf";
import { runOnThreads } from "whittle-gmrf/runtime";
import { soloCommunicator } from "#dist/runtime/communicator.js";
import { fitOf, openFit } from "#dist/src/api/fit-result.js";
import { readJob } from "#dist/src/api/fit.js";
import { parseOptions } from "#dist/src/api/schema-parts.js";
import { fitSchema } from "#dist/src/api/schemas.js";
import { Spool } from "#dist/src/io/input-file.js";
import { pathTo } from "./harness.js";
import { manyFits } from "./programs.js";

const opened = async ({ summary, saved }, likelihood) => fitOf(await openFit({ summary, ...saved }, likelihood));

/** A fit for each set of options, all on one group of threads, which spares starting the threads for each. */
export async function fitEach(list, workers = 1, kernels = "auto") {
  const jobs = await Promise.all(
    list.map((options) => readJob(parseOptions(fitSchema, options), new Spool(), { destination: "caller" })),
  );
  const likelihoods = jobs.map(({ options }) => options.likelihood);
  const program = { module: pathTo("test/support/programs.js"), name: "manyFits" };
  const input = (rank) => ({ kernels, jobs: rank === 0 ? jobs : jobs.map(() => null) });
  const [fits] = await runOnThreads(program, { workers, input });
  return Promise.all(fits.map((found, k) => opened(found, likelihoods[k])));
}

export async function simulated(options) {
  for await (const table of simulate({ seed: 3, workers: 1, ...options })) return table;
}

/** One fit on this thread, which is quicker still for a small one. */
export async function fitHere(options) {
  const job = await readJob(parseOptions(fitSchema, options), new Spool(), { destination: "caller" });
  const [found] = await manyFits(soloCommunicator(), { kernels: "wasm", jobs: [job] });
  return opened(found, job.options.likelihood);
}
