import { SingleBar } from "cli-progress";
import type { Progress } from "../api/options.js";
import { printable } from "../words.js";
import { duration } from "./display.js";

/**
 * Runs a job with its progress on standard error: a bar with the time left on a terminal, and otherwise plain lines.
 */
export async function withProgress<T>(quiet: boolean, job: (onProgress?: (progress: Progress) => void) => Promise<T>) {
  if (quiet) return job();
  const options = {
    format: "{bar} {percentage}%  {left}{message}",
    barsize: 24,
    barCompleteChar: "█",
    barIncompleteChar: "░",
    clearOnComplete: true,
    linewrap: true,
  };
  const bar = process.stderr.isTTY ? new SingleBar({ ...options, stream: process.stderr }) : undefined;
  const start = performance.now();
  let [reached, lastLine] = [0, start];

  function show(progress: Progress): void {
    if (progress.kind === "note") {
      // The bar is drawn again, on the next line, with its next update.
      console.error(bar ? `\r\x1b[K${printable(progress.message)}` : printable(progress.message));
      return;
    }
    reached = Math.max(reached, progress.fraction);
    const left = ((performance.now() - start) / 1000) * (1 / reached - 1);
    bar?.update(Math.floor(100 * reached), {
      message: progress.message,
      left: reached > 0.05 ? `about ${duration(Math.ceil(left))} left  ` : "",
    });
    // A log gets a sign of life now and then.
    if (bar || performance.now() - lastLine < 30_000) return;
    lastLine = performance.now();
    console.error(progress.message);
  }

  bar?.start(100, 0, { message: "", left: "" });
  try {
    return await job(show);
  } finally {
    bar?.stop();
  }
}
