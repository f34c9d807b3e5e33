// What a TaskPool runs for the multilevel estimators.
import { loadEntry, type ResolvedEntry } from "../../../runtime/entry.js";
import { drawPair, prolonged } from "../../multilevel/monte-carlo/sample-task.js";
import type { ModelFacts, Simulator, Span, Task } from "../../multilevel/run.js";
import { runSpan, type SimulatorSettings, type SpanReport } from "../../multilevel/simulator.js";
import { positive } from "../arguments.js";
import { load, withKept, type Keyed, type KeyedReply, type Loadable } from "../runs/loading.js";
import { checkedModel, OPTIONAL_METHODS } from "./model-source.js";

export interface SpanRequest extends Keyed<Loadable> {
  readonly settings: SimulatorSettings;
  readonly task: ResolvedEntry;
  readonly given: unknown;
  readonly span: Span;
}

export function runOnModel({ settings, task, given, span, ...keyed }: SpanRequest): Promise<KeyedReply<SpanReport>> {
  return withKept(
    keyed,
    (source) => load(source, checkedModel),
    async (model) => runSpan(model, settings, await loadEntry<Task<unknown, unknown>>(task), given, span),
  );
}

export interface Probe extends ModelFacts {
  /** The outputs of the first sample of level 0, on the finest grid. */
  readonly first: Float64Array;
  readonly costs?: readonly number[];
}

/** Tries the model once, and asks it about its first `most` levels. */
export async function probe(simulator: Simulator, most: number): Promise<Probe> {
  const { model } = simulator;
  const first = prolonged(simulator, 0, await simulator.evaluate(0, drawPair(simulator, 0)[0]));
  const byLevel = (method: "cost" | "size") =>
    model[method] &&
    Array.from({ length: Math.min(most, model.levels) }, (_, l) =>
      positive(`The model's ${method}`, model[method]?.(l)),
    );
  return {
    first,
    levels: model.levels,
    outputs: first.length,
    methods: OPTIONAL_METHODS.filter((method) => model[method]),
    costs: byLevel("cost"),
    sizes: byLevel("size"),
    factors: model.factors && Object.keys(model.factors(0)),
  };
}
