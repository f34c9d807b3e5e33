import { SingleBar } from "cli-progress";
import type { Progress } from "../api/options.js";

/** Runs a job with its progress on standard error: a bar on a terminal, and otherwise a line now and then. */
export async function withProgress<T>(quiet: boolean, job: (onProgress?: (progress: Progress) => void) => Promise<T>) {
  if (quiet) return job();
  const format = "{bar} {percentage}%  {duration_formatted}  {message}";
  const options = {
    format,
    barsize: 24,
    barCompleteChar: "█",
    barIncompleteChar: "░",
    clearOnComplete: true,
    linewrap: true,
  };
  const bar = process.stderr.isTTY ? new SingleBar({ ...options, stream: process.stderr }) : undefined;
  let reached = 0;
  let lastLine = performance.now();

  function show(progress: Progress): void {
    if (progress.kind === "note") {
      // The bar is drawn again, on the next line, with its next update.
      console.error(bar ? `\r\x1b[K${progress.message}` : progress.message);
      return;
    }
    reached = Math.max(reached, progress.fraction);
    bar?.update(Math.floor(100 * reached), { message: progress.message });
    if (bar || performance.now() - lastLine < 5000) return;
    lastLine = performance.now();
    console.error(`${Math.floor(100 * reached)}%  ${progress.message}`);
  }

  bar?.start(100, 0, { message: "" });
  try {
    return await job(show);
  } finally {
    bar?.stop();
  }
}
