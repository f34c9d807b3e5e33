// A task that hangs cannot stop itself. So it tells its pool of each deadline, and the pool ends the worker that passes one.

/** Seconds from now, or null once the work is done. */
export type Deadline = number | null;

let announce: ((deadline: Deadline) => void) | undefined;

/** A worker names its way to the pool before each task. */
export const announceDeadlinesTo = (send: typeof announce): void => void (announce = send);

export async function withDeadline<T>(seconds: number, work: () => T | Promise<T>): Promise<T> {
  announce?.(seconds);
  try {
    return await work();
  } finally {
    announce?.(null);
  }
}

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
      // If this thread was the busy one, word that the work is done is waiting, and is read first.
      const expire = () => setImmediate(() => timer === own && control.abort(new Error(`It took over ${deadline} s.`)));
      const own: NodeJS.Timeout = (timer = setTimeout(expire, Math.min(1000 * deadline, LONGEST_TIMER)));
    },
    end(): void {
      clearTimeout(timer);
      outer?.removeEventListener("abort", passOn);
    },
  };
}
