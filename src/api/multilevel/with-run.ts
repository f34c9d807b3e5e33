// Gives an estimator its `Run`, and completes what it finds.
import { InputError } from "../../errors.js";
import type { Findings } from "../../multilevel/findings.js";
import { measuredCost, newLedger, type Ledger } from "../../multilevel/ledger.js";
import type { Job, Run } from "../../multilevel/run.js";
import { scheduler } from "../../multilevel/scheduler.js";
import { convergencePlot } from "../../report/convergence-plot.js";
import { counted } from "../../words.js";
import { numbers, positive, requireKnown, whole } from "../arguments.js";
import { identityOf, type Method } from "../runs/digest.js";
import { loadableOf } from "../runs/loading.js";
import { checkedSeed, PROGRESS_INTERVAL } from "../runs/options.js";
import { checkSameModel, runKeeper, storedRun } from "../runs/run-keeper.js";
import { MOST_LEVELS } from "./model-source.js";
import type { Probe } from "./model-task.js";
import { RUN_OPTIONS, type Estimate, type RunOptions } from "./run-options.js";
import { modelTask, workforceOf } from "./workforce.js";

function settingsOf({ retries = 2, timeout }: RunOptions, seed: number) {
  return {
    seed,
    retries: whole("retries", retries, 0),
    timeout: timeout === undefined ? undefined : positive("timeout", timeout),
    outputs: undefined as number | undefined,
  };
}

/** How many levels may be used, and their costs if they are given. */
function extentOf(probe: Probe, options: RunOptions): { levels: number; costs?: readonly number[] } {
  const given =
    options.costs === undefined
      ? undefined
      : Array.from(numbers("costs", options.costs), (cost) => positive("A cost", cost));
  const levels = options.levels ?? probe.levels;
  if (levels > probe.levels) throw new InputError(`The model has ${counted(probe.levels, "level")}, not ${levels}.`);
  if (given && given.length < levels)
    throw new InputError(`costs must hold a number for each of the ${levels} levels.`);
  return { levels, costs: given ?? probe.costs };
}

function retryWarnings({ retries, retried: [first] }: Ledger): string[] {
  if (retries === 0) return [];
  const sample =
    first.count > 1 ? `one of the samples ${first.index} to ${first.index + first.count - 1}` : `sample ${first.index}`;
  return [
    `${counted(retries, "evaluation")} failed, and succeeded when tried again. The first was ${sample} on level ${first.level}: ${first.message}`,
  ];
}

/** `cost` is by default that of the levels' samples. */
export async function withRun<Options extends RunOptions, State, Found extends Findings & { readonly cost?: number }>(
  estimator: Method<Options>,
  options: Options,
  estimate: (run: Run<State>) => Promise<Found>,
): Promise<Found & Estimate> {
  const seed = checkedSeed(options);
  requireKnown(options, `${RUN_OPTIONS} ${estimator.options}`);
  const settings = settingsOf(options, seed);
  const most = whole("levels", options.levels ?? MOST_LEVELS, 1, MOST_LEVELS);
  const identity = identityOf(estimator, options, seed, loadableOf(options.model)?.options);
  const stored = await storedRun(options, identity);
  const ledger = (stored?.ledger as Ledger | undefined) ?? newLedger();
  let [probe, state]: [Probe?, (() => State)?] = [];
  const keeper = runKeeper(
    options.checkpoint,
    () => probe && state && { identity, probe: probe.first, ledger, state: state() },
  );
  const workforce = workforceOf(options, settings);
  const schedule = scheduler(workforce, ledger, options.signal);

  async function work(stage: string, jobs: readonly Job[], costOf: (level: number) => number): Promise<void> {
    const weights = Array.from({ length: Math.max(0, ...jobs.map(({ level }) => level + 1)) }, (_, l) => costOf(l));
    const total = jobs.reduce((sum, { level, count }) => sum + count * weights[level], 0);
    let [done, due] = [0, 0];
    function report(fraction: number, trouble?: string): void {
      options.onProgress?.({ message: trouble ? `${stage}. ${trouble}` : stage, fraction: Math.min(fraction, 1) });
      due = performance.now() + PROGRESS_INTERVAL;
    }
    report(0);
    await schedule(jobs, ({ level, count }) => {
      done += count * weights[level];
      const trouble = keeper.tick();
      if (performance.now() >= due) report(done / total, trouble);
    });
    report(1);
  }

  async function begin(): Promise<Run<State>> {
    const tried: Probe[] = [];
    const take = (result: Probe) => void tried.push(result);
    await work(
      "Trying the model",
      [{ task: modelTask("probe"), level: 0, first: 0, count: 1, given: () => most, take }],
      () => 1,
    );
    const [facts] = tried;
    const { levels, costs } = extentOf(facts, options);
    if (stored) checkSameModel(String(options.checkpoint), stored.probe, facts.first);
    if (!facts.methods.includes("prolong")) settings.outputs = facts.outputs;
    probe = facts;
    const cost = (level: number) => costs?.[level] ?? measuredCost(ledger, level);
    return {
      seed: settings.seed,
      model: { ...facts, levels },
      workers: workforce.size,
      resumed: stored?.state as State | undefined,
      keep: (kept) => (state = kept),
      work: (stage, jobs) => work(stage, jobs, cost),
      cost,
      hasCosts: costs !== undefined,
    };
  }

  try {
    const run = await begin();
    const findings = await estimate(run);
    const trouble = await keeper.end();
    return {
      cost: findings.levels.reduce((sum, { samples, cost }) => sum + samples * cost, 0),
      ...findings,
      costUnit: run.hasCosts ? "given" : "seconds",
      retried: ledger.retried,
      warnings: [...findings.warnings, ...retryWarnings(ledger), ...(trouble ? [trouble] : [])],
      plot: convergencePlot(findings),
    };
  } catch (error) {
    await keeper.end();
    throw error;
  } finally {
    await workforce.close();
  }
}
