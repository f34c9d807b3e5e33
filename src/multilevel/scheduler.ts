// Cuts jobs into spans that are long enough to hide the cost of a message, and keeps every worker in one.
import { setMaxListeners } from "node:events";
import { describeFailure, WorkerError, type Failure } from "../../runtime/failure.js";
import { noteRetry, noteSpan, type Ledger } from "./ledger.js";
import type { Job, Span } from "./run.js";
import { SampleError } from "./sample-error.js";
import type { SpanReport } from "./simulator.js";

export interface Workforce {
  readonly size: number;
  readonly retries: number;
  /** Rejects with a WorkerError if the worker dies or passes a deadline. */
  execute(job: Job, span: Span, signal: AbortSignal): Promise<SpanReport>;
}

/** Seconds. Spans shrink towards the end of the work, so that the workers finish together. */
const [SHORTEST_SPAN, LONGEST_SPAN] = [0.004, 0.1];

/** Spans of a job, for each worker, that may wait for an earlier one. It bounds the memory when a sample is slow. */
const MOST_WAITING = 32;

interface Pace {
  secondsEach: number;
  /** The longest span that the measurement can vouch for. */
  most: number;
}

interface Queue {
  readonly job: Job;
  readonly pace: Pace;
  readonly end: number;
  issued: number;
  taken: number;
  /** By their first index. */
  readonly waiting: Map<number, { span: Span; report: SpanReport }>;
}

export function scheduler({ size, retries, execute }: Workforce, ledger: Ledger, signal?: AbortSignal) {
  const paces = new Map<string, Pace>();

  function queueOf(job: Job): Queue {
    const key = `${job.task.name} ${job.level}`;
    const pace = paces.get(key) ?? { secondsEach: 0, most: 1 };
    paces.set(key, pace);
    return { job, pace, end: job.first + job.count, issued: job.first, taken: job.first, waiting: new Map() };
  }

  const isReady = ({ job, issued, taken, end, waiting }: Queue) =>
    issued < end && (job.sequential ? issued === taken : waiting.size < MOST_WAITING * size);

  /** Of chains, the one with most left to do goes first. */
  function nextSpan(queues: readonly Queue[]): [Queue, Span] | undefined {
    const left = ({ end, issued, pace }: Queue) => (end - issued) * pace.secondsEach;
    const ready = queues.filter(isReady);
    if (ready.length === 0) return undefined;
    const queue = ready.reduce((best, other) => (best.job.sequential && left(other) > left(best) ? other : best));
    const share = queues.reduce((sum, each) => sum + left(each), 0) / (2 * size);
    const seconds = Math.min(Math.max(share, SHORTEST_SPAN), LONGEST_SPAN * Math.max(1, size / 32));
    const fitting = Math.ceil(seconds / queue.pace.secondsEach);
    const count = Math.min(fitting, queue.pace.most, queue.end - queue.issued);
    queue.issued += count;
    return [queue, { level: queue.job.level, first: queue.issued - count, count }];
  }

  return async function work(jobs: readonly Job[], onTaken: (span: Span) => void): Promise<void> {
    signal?.throwIfAborted();
    const stop = new AbortController();
    setMaxListeners(0, stop.signal);

    function deliver(queue: Queue, span: Span, report: SpanReport): void {
      stop.signal.throwIfAborted();
      if (report.failure) throw new SampleError(report.failure);
      if (!report.cold) {
        queue.pace.secondsEach = report.seconds.reduce((sum, part) => sum + part) / span.count;
        queue.pace.most = Math.max(queue.pace.most, 8 * span.count);
      }
      queue.waiting.set(span.first, { span, report });
      for (let next; (next = queue.waiting.get(queue.taken));) {
        queue.waiting.delete(queue.taken);
        queue.job.take(next.report.result, next.span);
        queue.taken += next.span.count;
        noteSpan(ledger, next.report);
        onTaken(next.span);
      }
    }

    /**
     * A span that ends its worker is cut around the sample that passed its deadline, or else halved until the sample is
     * found. `failures` are those that this span has had. Returns whether a retry was noted.
     */
    async function settle(queue: Queue, span: Span, failures: readonly Failure[] = []): Promise<boolean> {
      const { level, first, count } = span;
      const [tries, cause] = [failures.length, failures.at(-1)];
      if (cause && tries > retries) throw new SampleError({ level, index: first, tries, cause });
      const outcome = await execute(queue.job, span, stop.signal).catch((thrown: unknown) => {
        if (thrown instanceof WorkerError) return thrown;
        throw thrown;
      });
      if (!(outcome instanceof WorkerError)) {
        deliver(queue, span, outcome);
        if (cause) noteRetry(ledger, { level, index: first, count, message: cause.message });
        return cause !== undefined;
      }
      const failure = describeFailure(outcome.cause);
      if (count === 1) return settle(queue, span, [...failures, failure]);
      const [{ step = -1 }, end] = [failure, first + count];
      const cuts = step >= first && step < end ? [first, step, step + 1, end] : [first, first + (count >> 1), end];
      let isNoted = false;
      for (const [k, from] of cuts.slice(0, -1).entries()) {
        const part = { level, first: from, count: cuts[k + 1] - from };
        if (part.count > 0 && (await settle(queue, part, from === step ? [failure] : []))) isNoted = true;
      }
      if (!isNoted) noteRetry(ledger, { level, index: first, count, message: failure.message });
      return true;
    }

    const queues = jobs.map(queueOf);
    const passOn = () => stop.abort(signal?.reason);
    signal?.addEventListener("abort", passOn);
    await new Promise<void>((resolve, reject) => {
      stop.signal.addEventListener("abort", () => reject(stop.signal.reason as Error));
      let running = 0;
      (function fill(): void {
        for (let next; running < size && !stop.signal.aborted && (next = nextSpan(queues)); running++) {
          settle(...next).then(
            () => (running--, fill()),
            (error: unknown) => stop.abort(error),
          );
        }
        if (running === 0) resolve();
      })();
    }).finally(() => signal?.removeEventListener("abort", passOn));
  };
}
