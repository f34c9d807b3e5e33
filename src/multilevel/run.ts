// What every estimator is written against: a `Run` on the coordinator, and a `Simulator` on the workers.
import type { Entry } from "../../runtime/entry.js";
import type { Random } from "../numerics/random.js";
import type { LevelModel } from "./level-model.js";

/** The model as a task sees it. Its calls check what the model returns, and fill in the defaults. */
export interface Simulator {
  readonly model: LevelModel;
  readonly seed: number;
  /** The number of the sample, step or particle in hand. A task sets it, so that a failure can be reported with it. */
  index: number;
  draw(level: number, random: Random): Float64Array;
  restrict(level: number, input: Float64Array): Float64Array;
  refine(level: number, coarse: Float64Array, random: Random): Float64Array;
  /** Finite outputs. An evaluation that throws or is not finite is retried, and then ends the run. */
  evaluate(level: number, input: Float64Array): Promise<Float64Array>;
}

/** Consecutive samples, steps or particles of one level. */
export interface Span {
  readonly level: number;
  readonly first: number;
  readonly count: number;
}

/** Runs on a worker, from plain data to plain data. It may be run again, so it must leave `given` as it is. */
export type Task<Given, Result> = (simulator: Simulator, given: Given, span: Span) => Promise<Result>;

/** Work that is cut into spans by the clock, and again after a crash. So no result may depend on where the cuts fall. */
export interface Job<Given = unknown, Result = unknown> extends Span {
  /** An exported `Task`. */
  readonly task: Entry;
  /** Whether a span must wait until the one before has been taken, as in a chain. */
  readonly sequential?: boolean;
  given(span: Span): Given;
  /** Gets the spans in their order. */
  take(result: Result, span: Span): void;
}

export interface ModelFacts {
  /** How many levels the run may use. */
  readonly levels: number;
  /** How many numbers an evaluation gives, after any prolongation. */
  readonly outputs: number;
  /** The optional methods that the model has. */
  readonly methods: readonly (keyof LevelModel)[];
  readonly sizes?: readonly number[];
  /** The names that the model's `factors` gives. */
  readonly factors?: readonly string[];
}

export interface Run<State = unknown> {
  readonly seed: number;
  readonly model: ModelFacts;
  readonly workers: number;
  /** What the checkpoint held, if the run resumes. */
  readonly resumed?: State;
  /** Names the plain data to store. It is asked for between two calls of `take`, and when the run ends or fails. */
  keep(state: () => State): void;
  /** Runs the jobs side by side, the earlier ones first. One call at a time. Progress is reported under `stage`. */
  work(stage: string, jobs: readonly Job[]): Promise<void>;
  /** Of one evaluation: as given, or the mean time so far, or for an untried level a guess from those below. */
  cost(level: number): number;
  /** Whether the costs are given, and not measured. */
  readonly hasCosts: boolean;
}
