// Started under mpiexec: an estimate over the ranks, in which one sample hangs or crashes once.
import { multilevelMean } from "whittle-gmrf/multilevel";
import { withMpiPool } from "whittle-gmrf/runtime";
import { inputOf, moduleOf } from "./level-models.js";

const [runtime, how] = process.argv.slice(2);
const model = moduleOf("troubled", { how, level: 1, input: await inputOf(multilevelMean, 1, 9), once: "failed" });
const found = await withMpiPool((pool) => multilevelMean({ model, pool, tolerance: 0.05, timeout: 2 }), { runtime });
if (found) console.log(JSON.stringify({ estimate: [...found.estimate], retried: found.retried.length }));
