// How a long run on the calling thread tells of its progress, leaves the event loop free, and is stopped.
import { setImmediate } from "node:timers/promises";
import { PROGRESS_INTERVAL, type LongRunOptions } from "./options.js";

/** Milliseconds for which the calling thread works before it lets its event loop turn. */
const BREATH = 50;

/** `tick` is a run keeper's. Both functions throw if the run has been stopped. */
export function paceOf(
  { signal, onProgress }: Pick<LongRunOptions, "signal" | "onProgress">,
  tick?: () => string | undefined,
) {
  let [breathDue, reportDue] = [0, 0];
  return {
    report(message: string, fraction: number): void {
      const trouble = tick?.();
      if (performance.now() >= reportDue || fraction >= 1) {
        onProgress?.({ message: trouble ? `${message}. ${trouble}` : message, fraction: Math.min(fraction, 1) });
        reportDue = performance.now() + PROGRESS_INTERVAL;
      }
      signal?.throwIfAborted();
    },
    async breathe(): Promise<void> {
      if (performance.now() >= breathDue) breathDue = await setImmediate(performance.now() + BREATH);
      signal?.throwIfAborted();
    },
  };
}
