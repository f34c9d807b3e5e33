// What the child processes of a TaskPool run.
import { Worker } from "node:worker_threads";
import workerpool from "workerpool";
import type { Encoded } from "./codec.js";
import { perform } from "./task.js";

export interface ProcessReply {
  readonly outcome: Encoded;
  /** The process's resident memory. */
  readonly bytes: number;
}

// A busy process does not hear that its parent has ended, so a thread looks out for that.
const LOOKOUT = `setInterval(() => process.ppid === ${process.ppid} || process.kill(process.pid, "SIGKILL"), 250);`;
new Worker(LOOKOUT, { eval: true }).unref();
process.on("error", () => process.exit(1));

workerpool.worker({
  pid: () => process.pid,
  async run(request: Encoded): Promise<ProcessReply> {
    const [outcome] = await perform(request, (message) => workerpool.workerEmit(message));
    return { outcome, bytes: process.memoryUsage.rss() };
  },
});
