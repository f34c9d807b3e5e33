import { setDeadline } from "../../runtime/deadline.js";
import { describeFailure, type Failure } from "../../runtime/failure.js";
import { InputError } from "../errors.js";
import type { Random } from "../numerics/random.js";
import type { LevelModel } from "./level-model.js";
import type { Simulator, Span, Task } from "./run.js";

export interface SimulatorSettings {
  readonly seed: number;
  readonly retries: number;
  /** Seconds for one evaluation. */
  readonly timeout?: number;
  /** How many outputs an evaluation must give, once that is known. */
  readonly outputs?: number;
}

/** An evaluation that failed and then succeeded. If a worker died, it may only be known to be one of `count`. */
export interface Retry {
  readonly level: number;
  readonly index: number;
  readonly count: number;
  readonly message: string;
}

export interface SampleFailure {
  readonly level: number;
  readonly index: number;
  readonly tries: number;
  readonly cause: Failure;
  readonly input?: Float64Array;
}

export interface SpanReport {
  readonly result?: unknown;
  readonly failure?: SampleFailure;
  readonly retried: readonly Retry[];
  /** By level. Time outside the evaluations goes to the span's own level. */
  readonly evaluations: readonly number[];
  readonly seconds: readonly number[];
  /** Whether the worker met some level for the first time, so that the times may include its set-up. */
  readonly cold: boolean;
}

/** What a model's method returned, as an array of finite numbers. It is a copy, since a model may reuse its own. */
export function vectorFrom(method: string, returned: unknown): Float64Array {
  const list = (typeof returned === "number" ? [returned] : returned) as ArrayLike<unknown> | undefined;
  if (typeof list !== "object" || !(Number(list?.length) > 0))
    throw new InputError(`The model's ${method} must return a number or an array of numbers, not ${describe(list)}.`);
  for (let i = 0; i < list.length; i++) {
    if (!Number.isFinite(list[i]))
      throw new Error(`${method} returned ${describe(list[i])}${list.length > 1 ? ` at index ${i}` : ""}.`);
  }
  const vector = new Float64Array(list.length);
  vector.set(list as ArrayLike<number>);
  return vector;
}

function describe(value: unknown): string {
  if (value instanceof Promise) return "a promise";
  if (typeof value === "object" && value !== null) return "length" in value ? "an empty array" : "an object";
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}

const metLevels = new WeakMap<LevelModel, Set<number>>();

/** Runs a task on a model, and tells what it cost and what went wrong. */
export async function runSpan(
  model: LevelModel,
  { seed, retries, timeout, outputs }: SimulatorSettings,
  task: Task<unknown, unknown>,
  given: unknown,
  span: Span,
): Promise<SpanReport> {
  const met = metLevels.get(model) ?? new Set();
  metLevels.set(model, met);
  const [evaluations, seconds] = [0, 0].map(() => new Array<number>(model.levels).fill(0));
  const retried: Retry[] = [];
  let failure: SampleFailure | undefined;

  /** Each evaluation has the whole timeout, and so has what is drawn between two. */
  const allow = (step?: number) => timeout !== undefined && setDeadline({ seconds: timeout, step });

  async function evaluate(level: number, input: Float64Array): Promise<Float64Array> {
    for (let tries = 1, message: string | undefined; ; tries++) {
      try {
        const start = performance.now();
        allow(simulator.index);
        // With a copy, a model that writes into its input harms neither its partner in a pair nor a second try.
        const returned = await model.evaluate(level, input.slice());
        allow();
        const values = vectorFrom("evaluate", returned);
        seconds[level] += (performance.now() - start) / 1000;
        evaluations[level]++;
        if (outputs !== undefined && values.length !== outputs)
          throw new InputError(`The model gave ${outputs} outputs at first, and now ${values.length}.`);
        if (message !== undefined) retried.push({ level, index: simulator.index, count: 1, message });
        return values;
      } catch (thrown) {
        const cause = describeFailure(thrown);
        message = cause.message;
        if (tries <= retries) continue;
        failure = { level, index: simulator.index, tries, cause, input };
        throw thrown;
      }
    }
  }

  const simulator: Simulator = {
    model,
    seed,
    index: span.first,
    draw: (level: number, random: Random) => vectorFrom("draw", model.draw(level, random)),
    restrict: (level, input) => (model.restrict ? vectorFrom("restrict", model.restrict(level, input)) : input),
    refine: (level, coarse, random) =>
      model.refine ? vectorFrom("refine", model.refine(level, coarse, random)) : coarse,
    evaluate,
  };
  const start = performance.now();
  allow();
  const result = await task(simulator, given, span).catch((thrown: unknown) => {
    failure ??= { level: span.level, index: simulator.index, tries: 1, cause: describeFailure(thrown) };
  });
  if (timeout !== undefined) setDeadline(null);
  seconds[span.level] += (performance.now() - start) / 1000 - seconds.reduce((sum, part) => sum + part);
  const before = met.size;
  evaluations.forEach((count, level) => count > 0 && met.add(level));
  return { result, failure, retried, evaluations, seconds, cold: met.size > before };
}
