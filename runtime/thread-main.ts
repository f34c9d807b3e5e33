// What each thread of `runOnThreads` runs.
import { parentPort, workerData, type MessagePort } from "node:worker_threads";
import { decode, parcel, type Encoded } from "./codec.js";
import { communicatorOn } from "./communicator.js";
import { loadEntry, type ResolvedEntry } from "./entry.js";
import { describeFailure } from "./failure.js";
import { useGate } from "./native.js";
import { announceFinish, threadTransport, type ThreadLinks } from "./thread-transport.js";
import type { Program, ThreadReport } from "./threads.js";

const { entry, gate, links } = workerData as { entry: ResolvedEntry; gate: Int32Array; links: ThreadLinks };
useGate(gate);
const parent = parentPort as MessagePort;
const tell = (report: ThreadReport, move = false) => parent.postMessage(...parcel(report, move));

try {
  const arrival = new Promise<Encoded>((resolve) => parent.once("message", resolve));
  const program = await loadEntry<Program<unknown, unknown, unknown>>(entry);
  const input = decode(await arrival);
  const communicator = communicatorOn(threadTransport(links));
  const result = await program(communicator, input, (event) => tell({ kind: "event", event }));
  tell({ kind: "result", result }, true);
  announceFinish(links);
} catch (thrown) {
  tell({ kind: "failure", failure: describeFailure(thrown) });
}
// The thread stays until it is ended from outside, since closing its ports could drop what others have yet to read.
parent.on("message", () => undefined);
