// What every method for an inverse problem is written against.
import type { Entry } from "../../runtime/entry.js";
import type { Kernels } from "../dense/kernels.js";
import type { Target } from "./target.js";

/** Runs on a worker that has the problem set up, from plain data to plain data. It must leave its input as it is. */
export type TargetTask<Input, Result> = (target: Target, input: Input) => Promise<Result>;

export interface Inversion<State = unknown> {
  /** This thread's own. Its `solves` count those of the workers too. */
  readonly target: Target;
  readonly seed: number;
  readonly workers: number;
  readonly kernels: Kernels;
  /** What the checkpoint held, if the run resumes. */
  readonly resumed?: State;
  readonly hasCheckpoint: boolean;
  /** Names the plain data to store. It is asked for in `report`, and when the run ends or fails. */
  keep(state: () => State): void;
  /** Writes the checkpoint now, and returns what went wrong. */
  save(): Promise<string | undefined>;
  /** Tells of progress, and writes the checkpoint if that is due. It throws if the run has been stopped. */
  report(message: string, fraction: number): void;
  /** Lets the event loop turn if it has not for a while. It throws if the run has been stopped. */
  breathe(): Promise<void>;
  /** Runs an exported `TargetTask` on each input, and gives the results in order. Only a few run ahead of the reader. */
  map<Input, Result>(task: Entry, inputs: Iterable<Input>): AsyncGenerator<Result>;
}
