// A task that hangs cannot stop itself. So it tells its pool of each deadline, and the pool ends the worker that passes one.

/** Seconds from now, or null for none. `step` comes back with the failure, to tell where in its work the task was. */
export type Deadline = { readonly seconds: number; readonly step?: number } | null;

let announce: ((deadline: Deadline) => void) | undefined;

/** A worker names its way to the pool before each task. */
export const announceDeadlinesTo = (send: typeof announce): void => void (announce = send);

/** It replaces the one before. */
export const setDeadline = (deadline: Deadline): void => announce?.(deadline);

const LONGEST_TIMER = 2 ** 31 - 1;

/** The pool's side. Its signal aborts when a deadline passes, or when the caller's own does. */
export interface DeadlineWatch {
  readonly signal: AbortSignal;
  readonly set: (deadline: Deadline) => void;
  readonly end: () => void;
}

export function deadlineWatch(outer?: AbortSignal): DeadlineWatch {
  const control = new AbortController();
  const passOn = () => control.abort(outer?.reason);
  if (outer?.aborted) passOn();
  outer?.addEventListener("abort", passOn);
  let timer: NodeJS.Timeout | undefined;
  return {
    signal: control.signal,
    set(deadline: Deadline): void {
      clearTimeout(timer);
      timer = undefined;
      if (deadline === null) return;
      const { seconds, step } = deadline;
      const late = () => Object.assign(new Error(`It took over ${seconds} s.`), { step });
      // If this thread was the busy one, word that the work is done is waiting, and is read first.
      const expire = () => setImmediate(() => timer === own && control.abort(late()));
      const own: NodeJS.Timeout = (timer = setTimeout(expire, Math.min(1000 * seconds, LONGEST_TIMER)));
    },
    end(): void {
      clearTimeout(timer);
      outer?.removeEventListener("abort", passOn);
    },
  };
}
