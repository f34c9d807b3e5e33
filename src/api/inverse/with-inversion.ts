// Gives a method its `Inversion`, and completes what it finds.
import { availableParallelism } from "node:os";
import { loadEntry, resolveEntry, type Entry, type ResolvedEntry } from "../../../runtime/entry.js";
import { poolOf, threadsIdlingFor, type TaskPool } from "../../../runtime/task-pool.js";
import { selectKernels } from "../../dense/select.js";
import type { InverseProblem } from "../../inverse/problem.js";
import type { Inversion, TargetTask } from "../../inverse/inversion.js";
import { addSolves, type Solves } from "../../inverse/solves.js";
import { soundSite, type Target } from "../../inverse/target.js";
import type { NoiseModel } from "../../numerics/noise-model.js";
import { counted } from "../../words.js";
import { requireKnown } from "../arguments.js";
import { digestOf, identityOf, type Method } from "../runs/digest.js";
import { loadableFor, runKeyed, type Loadable } from "../runs/loading.js";
import { checkedSeed, LONG_RUN_OPTIONS, type LongRunOptions } from "../runs/options.js";
import { paceOf } from "../runs/pace.js";
import { checkSameModel, runKeeper, storedRun } from "../runs/run-keeper.js";
import { unwrap } from "../workers.js";
import { inTurn } from "./model-turns.js";
import { problemOf, readerOf, targetFor, type ProblemSource } from "./problem-source.js";
import type { ProblemReply, ProblemRequest } from "./problem-task.js";

export interface ProblemOptions extends LongRunOptions {
  readonly problem: ProblemSource;
}

/** What every result tells. */
export interface Effort {
  /** On all workers together. Each worker repeats the forward solve at a point that it takes derivatives at. */
  readonly solves: Readonly<Solves>;
  readonly warnings: readonly string[];
}

/** For a method whose users give another kind of problem. */
interface OwnProblem {
  /** Exports a `ProblemReader`. */
  readonly reader?: ResolvedEntry;
  /** The position at which a resumed run knows its model again. */
  probeAt?(problem: InverseProblem): Float64Array;
}

/** Runs `TargetTask`s on a pool's workers, and adds their solves to this thread's. */
function onWorkers(pool: TaskPool, problem: Loadable, target: Target, reader?: ResolvedEntry): TaskPool {
  const source = { problem, noise: target.noise, reader };
  const key = digestOf("The problem's options", source);
  const runner = { module: new URL("problem-task.js", import.meta.url), name: "runOnProblem" };
  async function run<Input, Result>(task: Entry, input: Input, signal?: AbortSignal): Promise<Result> {
    const request: ProblemRequest = { key, source, task: resolveEntry(task), input };
    const { result, solves, failure } = await runKeyed<ProblemReply<Result>>(pool, runner, request, signal);
    addSolves(target.solves, solves);
    target.failure = failure ?? target.failure;
    return result;
  }
  return poolOf(pool.size, run, () => pool.close());
}

/** `noise` is the data, or for a method that has none, is made from the problem. */
export async function withInversion<
  Options extends LongRunOptions & { readonly problem: unknown },
  State,
  Found extends Pick<Effort, "warnings">,
>(
  method: Method<Options> & OwnProblem,
  options: Options,
  noise: (problem: InverseProblem) => NoiseModel | Promise<NoiseModel>,
  solve: (inversion: Inversion<State>, problem: InverseProblem) => Promise<Found>,
): Promise<Found & Effort> {
  const seed = checkedSeed(options);
  requireKnown(options, `problem ${LONG_RUN_OPTIONS} ${method.options}`);
  const { signal, checkpoint } = options;
  const loadable = loadableFor("problem", options.problem, options);
  const identity = identityOf(method, options, seed, loadable?.options);
  const stored = await storedRun(options, identity);
  const problem = await problemOf(options.problem, await readerOf(method.reader));

  async function invert(): Promise<Found & Effort> {
    const target = targetFor(problem, await noise(problem));

    // A field that is not the prior's mean tries the prior too.
    const tried =
      checkpoint === undefined
        ? undefined
        : await soundSite(
            target,
            method.probeAt?.(problem) ?? new Float64Array(target.size).map((_, i) => 1e-2 * Math.cos(i)),
            "a field near the prior's mean",
          );
    if (stored && tried) checkSameModel(String(checkpoint), stored.probe, tried.value, target.noise.sd);
    if (stored) addSolves(target.solves, stored.ledger as Solves);
    let state: (() => State) | undefined;
    const keeper = runKeeper(
      checkpoint,
      () => tried && state && { identity, probe: tried.value, ledger: target.solves, state: state() },
    );

    const size = loadable ? (options.pool?.size ?? options.workers ?? availableParallelism()) : 1;
    const pool =
      loadable && (options.pool || size > 1)
        ? onWorkers(options.pool ?? threadsIdlingFor(Infinity, size), loadable, target, method.reader)
        : undefined;
    const inversion: Inversion<State> = {
      target,
      seed,
      workers: size,
      kernels: selectKernels(),
      resumed: stored?.state as State | undefined,
      hasCheckpoint: checkpoint !== undefined,
      keep: (kept) => (state = kept),
      save: keeper.end,
      ...paceOf(options, keeper.tick),
      async *map<Input, Result>(task: Entry, inputs: Iterable<Input>) {
        if (pool) return yield* pool.map<Input, Result>(task, inputs, signal);
        const run = await loadEntry<TargetTask<Input, Result>>(resolveEntry(task));
        for (const input of inputs) yield await inversion.breathe().then(() => run(target, input));
      },
    };
    target.breathe = inversion.breathe;

    try {
      const found = await solve(inversion, problem);
      const [trouble, { failed }] = [await keeper.end(), target.solves];
      const failures =
        failed > 0
          ? [
              `${counted(failed, "forward solve")} failed, and the method kept away from those fields.${target.failure ? ` The last: ${target.failure}` : ""}`,
            ]
          : [];
      return {
        ...found,
        solves: { ...target.solves },
        warnings: [...found.warnings, ...failures, ...(trouble ? [trouble] : [])],
      };
    } catch (error) {
      await keeper.end();
      throw unwrap(error);
    } finally {
      if (!options.pool) await pool?.close();
    }
  }
  return inTurn(problem.model, invert, signal);
}
