// Patterns of messages that every rank takes part in at the same time.
import type { Communicator } from "./communicator.js";

/** Each rank's item, which rank 0 makes and gives up one at a time. */
export function scatter<T>(communicator: Communicator, itemFor: (rank: number) => T): T {
  if (communicator.rank > 0) return communicator.receive<T>(0);
  for (let rank = 1; rank < communicator.size; rank++) communicator.send(rank, itemFor(rank));
  return itemFor(0);
}

/** What rank 0 concludes from all the ranks' findings, on every rank. So only rank 0 can throw. */
export function decide<T, R>(communicator: Communicator, finding: T, conclude: (findings: T[]) => R): R {
  const findings = communicator.gather(finding);
  return communicator.broadcast(communicator.rank === 0 ? conclude(findings) : undefined);
}

export const largestOver = (communicator: Communicator, value: number): number =>
  decide(communicator, value, (values) => values.reduce((a, b) => Math.max(a, b)));

export const sumOver = (communicator: Communicator, value: number): number =>
  communicator.reduce(Float64Array.of(value))[0];

/** Sends every rank an item, which is given up, and returns the items that they sent here. */
export function allToAll<T>(communicator: Communicator, itemFor: (rank: number) => T): T[] {
  for (let rank = 0; rank < communicator.size; rank++) communicator.send(rank, itemFor(rank), { move: true });
  return Array.from({ length: communicator.size }, (_, rank) => communicator.receive<T>(rank));
}
