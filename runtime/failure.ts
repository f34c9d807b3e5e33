/** A thrown value as plain data. */
export interface Failure {
  readonly name: string;
  readonly message: string;
  readonly stack?: string;
  /** Of an error of the system, such as a full disk. */
  readonly system?: { readonly code?: string; readonly syscall: string };
  /** Of a deadline that was passed. */
  readonly step?: number;
}

export function describeFailure(thrown: unknown): Failure {
  if (!(thrown instanceof Error)) return { name: "Error", message: String(thrown) };
  const { name, message, stack, code, syscall, step } = thrown as NodeJS.ErrnoException & Pick<Failure, "step">;
  return {
    name,
    message,
    stack,
    system: syscall === undefined ? undefined : { code, syscall },
    ...(typeof step === "number" && { step }),
  };
}

/** A worker threw or died. `cause` is what it threw, with that error's name, message and stack. */
export class WorkerError extends Error {
  override name = "WorkerError";
  override readonly cause: Error;

  /** @internal */
  constructor(worker: string, failure: Failure) {
    super(`${worker} failed: ${failure.message}`);
    this.cause = Object.assign(new Error(failure.message), {
      name: failure.name,
      stack: failure.stack,
      ...failure.system,
      ...(failure.step !== undefined && { step: failure.step }),
    });
  }
}
