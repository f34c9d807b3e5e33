import { freemem, totalmem } from "node:os";
import { InputError } from "../errors.js";
import { roomInControlGroup } from "./control-group.js";

export interface MemoryLimit {
  readonly bytes: number;
  /** Whether each rank is a process with this limit, or all share it. */
  readonly perRank: boolean;
}

/** The machine's memory in bytes, or its control group's limit where that is lower. */
export function totalMemory(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}

/** What this process could hold: what it has already, and what the machine or its control group has free. */
export function freeMemory(): number {
  // macOS counts none of its file cache as free, although it gives that up on demand.
  if (process.platform === "darwin") return 0.75 * totalmem();
  return Math.min(totalMemory(), Math.min(freemem(), roomInControlGroup()) + process.memoryUsage.rss());
}

/** In the units of --memory, where 1G is 1024M. */
export function formatBytes(bytes: number): string {
  return bytes >= 2 ** 31 ? `${Math.ceil(bytes / 2 ** 30 / 0.1) / 10}G` : `${Math.ceil(bytes / 2 ** 20)}M`;
}

/** Freed arrays linger until the next collection, so a plan leaves this share of the limit unused. */
export const HEADROOM = 0.15;

/** What a process takes before any job, with this many threads. */
export const baselineBytes = (workers: number): number => (90 + 45 * workers) * 2 ** 20;

/** The bytes of each process, given those of each rank. */
export const processBytes = ({ perRank }: MemoryLimit, ranks: readonly number[]): number[] =>
  perRank
    ? ranks.map((bytes) => baselineBytes(1) + bytes)
    : [ranks.reduce((sum, bytes) => sum + bytes, baselineBytes(ranks.length))];

/** Refuses a job that could only end with the process being killed. */
export function requireMemory(bytes: number, job: string, remedy: string, limit = freeMemory()): void {
  if (bytes <= limit) return;
  throw new InputError(
    `${job} needs at least ${formatBytes(bytes)} of memory, and there is ${formatBytes(limit)}. ${remedy}`,
  );
}
