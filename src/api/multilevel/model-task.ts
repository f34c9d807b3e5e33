// What a TaskPool runs for the multilevel estimators.
import { loadEntry, type ResolvedEntry } from "../../../runtime/entry.js";
import { describeFailure, type Failure } from "../../../runtime/failure.js";
import type { LevelModel } from "../../multilevel/level-model.js";
import { drawPair, prolonged } from "../../multilevel/monte-carlo/sample-task.js";
import type { ModelFacts, Simulator, Span, Task } from "../../multilevel/run.js";
import { runSpan, type SimulatorSettings, type SpanReport } from "../../multilevel/simulator.js";
import { positive } from "../arguments.js";
import { loadModel, OPTIONAL_METHODS, type LoadableModel } from "./model-source.js";

export interface SpanRequest {
  /** Names the model. Its options may be large, so it is sent only to a worker that asks. */
  readonly key: string;
  readonly model?: LoadableModel;
  readonly settings: SimulatorSettings;
  readonly task: ResolvedEntry;
  readonly given: unknown;
  readonly span: Span;
}

export type SpanReply = SpanReport | { readonly unloadable: Failure } | "model wanted";

/** Runs that share a pool each find their model set up. */
const MOST_KEPT = 4;
const models = new Map<string, LevelModel>();

export async function runOnModel({ key, model, settings, task, given, span }: SpanRequest): Promise<SpanReply> {
  let loaded = models.get(key);
  try {
    loaded ??= model && (await loadModel(model));
  } catch (thrown) {
    return { unloadable: describeFailure(thrown) };
  }
  if (!loaded) return "model wanted";
  models.delete(key);
  if (models.set(key, loaded).size > MOST_KEPT) models.delete([...models.keys()][0]);
  return runSpan(loaded, settings, await loadEntry<Task<unknown, unknown>>(task), given, span);
}

export interface Probe extends ModelFacts {
  /** The outputs of the first sample of level 0, on its own grid. */
  readonly first: Float64Array;
  readonly costs?: readonly number[];
}

/** Tries the model once, and asks it about its first `most` levels. */
export async function probe(simulator: Simulator, most: number): Promise<Probe> {
  const { model } = simulator;
  const first = await simulator.evaluate(0, drawPair(simulator, 0)[0]);
  const byLevel = (method: "cost" | "size") =>
    model[method] &&
    Array.from({ length: Math.min(most, model.levels) }, (_, l) =>
      positive(`The model's ${method}`, model[method]?.(l)),
    );
  return {
    first,
    levels: model.levels,
    outputs: prolonged(simulator, 0, first).length,
    methods: OPTIONAL_METHODS.filter((method) => model[method]),
    costs: byLevel("cost"),
    sizes: byLevel("size"),
    factors: model.factors && Object.keys(model.factors(0)),
  };
}
