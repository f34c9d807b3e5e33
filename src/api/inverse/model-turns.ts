// A linearization need only last until the model's next, so two runs on one thread must not use a model at once.
import type { ForwardModel } from "../../inverse/problem.js";

/** Settles when every run that has asked for the model so far has ended. */
const whenFree = new WeakMap<ForwardModel, Promise<void>>();

/** Does the work after the model's earlier runs. `signal` ends the wait. */
export function inTurn<Result>(model: ForwardModel, work: () => Promise<Result>, signal?: AbortSignal) {
  const earlier = whenFree.get(model) ?? Promise.resolve();
  const result = new Promise<void>((start, stop) => {
    signal?.throwIfAborted();
    const onAbort = () => stop(signal?.reason);
    signal?.addEventListener("abort", onAbort);
    void earlier.then(start).finally(() => signal?.removeEventListener("abort", onAbort));
  }).then(work);
  whenFree.set(
    model,
    Promise.allSettled([earlier, result]).then(() => undefined),
  );
  return result;
}
