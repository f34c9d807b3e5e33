// What a TaskPool runs for the inverse problems.
import { loadEntry, type ResolvedEntry } from "../../../runtime/entry.js";
import type { TargetTask } from "../../inverse/inversion.js";
import { noSolves, type Solves } from "../../inverse/solves.js";
import type { NoiseModel } from "../../numerics/noise-model.js";
import { load, withKept, type Keyed, type KeyedReply, type Loadable } from "../runs/loading.js";
import { readerOf, targetFor } from "./problem-source.js";

export interface ProblemRequest extends Keyed<{
  readonly problem: Loadable;
  readonly noise: NoiseModel;
  readonly reader?: ResolvedEntry;
}> {
  readonly task: ResolvedEntry;
  readonly input: unknown;
}

export interface ProblemReply<Result = unknown> {
  readonly result: Result;
  readonly solves: Solves;
  readonly failure?: string;
}

/** Runs that share a pool may share a model too, whose linearization lasts only until the next. */
let latestKey: string | undefined;

export const runOnProblem = (request: ProblemRequest): Promise<KeyedReply<ProblemReply>> =>
  withKept(
    request,
    async ({ problem, noise, reader }) => targetFor(await load(problem, await readerOf(reader)), noise),
    async (target) => {
      if (latestKey !== request.key) target.forget();
      latestKey = request.key;
      Object.assign(target.solves, noSolves());
      target.failure = undefined;
      const result = await (await loadEntry<TargetTask<unknown, unknown>>(request.task))(target, request.input);
      return { result, solves: target.solves, failure: target.failure };
    },
  );
