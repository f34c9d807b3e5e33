/** A thrown value as plain data. */
export interface Failure {
  readonly name: string;
  readonly message: string;
  readonly stack?: string;
}

export function describeFailure(thrown: unknown): Failure {
  if (!(thrown instanceof Error)) return { name: "Error", message: String(thrown) };
  return { name: thrown.name, message: thrown.message, stack: thrown.stack };
}

/** A worker threw or died. `cause` is what it threw, with that error's name, message and stack. */
export class WorkerError extends Error {
  override name = "WorkerError";
  override readonly cause: Error;

  /** @internal */
  constructor(worker: string, failure: Failure) {
    super(`${worker} failed: ${failure.message}`);
    this.cause = Object.assign(new Error(failure.message), { name: failure.name, stack: failure.stack });
  }
}
