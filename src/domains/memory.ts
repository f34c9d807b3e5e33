import { totalmem } from "node:os";
import { InputError } from "../errors.js";

/** The machine's memory in bytes, or its control group's limit where that is lower. */
export function memoryLimit(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}

export function formatBytes(bytes: number): string {
  return bytes >= 1e9 ? `${(bytes / 1e9).toFixed(1)} GB` : `${Math.ceil(bytes / 1e6)} MB`;
}

/** Refuses a job that could only end with the process being killed. */
export function requireMemory(bytes: number, job: string, remedy: string, limit = memoryLimit()): void {
  if (bytes <= limit) return;
  throw new InputError(
    `${job} needs about ${formatBytes(bytes)} of memory, and there is ${formatBytes(limit)}. ${remedy}`,
  );
}
