// What a worker of a TaskPool does with a task, on a thread or in a process.
import { decode, parcel, type Encoded } from "./codec.js";
import { announceDeadlinesTo, type Deadline } from "./deadline.js";
import { loadEntry, type ResolvedEntry } from "./entry.js";
import { describeFailure, type Failure } from "./failure.js";

export interface TaskRequest {
  readonly entry: ResolvedEntry;
  readonly input: unknown;
  /** Tells this task's deadlines from those of others in its pool. */
  readonly ticket?: number;
}

export interface TicketedDeadline {
  readonly ticket: number;
  readonly deadline: Deadline;
}

export type TaskOutcome = { result: unknown; failure?: undefined } | { failure: Failure };

export async function perform(
  request: Encoded,
  announce: (message: TicketedDeadline) => void,
): Promise<[Encoded, ArrayBuffer[]]> {
  try {
    const { entry, input, ticket = 0 } = decode(request) as TaskRequest;
    announceDeadlinesTo((deadline) => announce({ ticket, deadline }));
    const task = await loadEntry<(input: unknown) => unknown>(entry);
    return parcel({ result: await task(input) });
  } catch (thrown) {
    return parcel({ failure: describeFailure(thrown) });
  }
}
