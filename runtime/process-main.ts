// What the child processes of a TaskPool run.
import workerpool from "workerpool";
import type { Encoded } from "./codec.js";
import { perform } from "./task.js";

export interface ProcessReply {
  readonly outcome: Encoded;
  /** The process's resident memory. */
  readonly bytes: number;
}

workerpool.worker({
  pid: () => process.pid,
  async run(request: Encoded): Promise<ProcessReply> {
    const [outcome] = await perform(request, (message) => workerpool.workerEmit(message));
    return { outcome, bytes: process.memoryUsage.rss() };
  },
});
