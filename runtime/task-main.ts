// What the threads of a TaskPool run for each task.
import { parentPort } from "node:worker_threads";
import { Piscina } from "piscina";
import type { Encoded } from "./codec.js";
import { perform } from "./task.js";

export default async function runTask(request: Encoded): Promise<unknown> {
  const reply = await perform(request, (message) => parentPort?.postMessage(message));
  const moved = { [Piscina.valueSymbol]: reply[0], [Piscina.transferableSymbol]: reply[1] };
  return Piscina.move(moved as unknown as ArrayBuffer);
}
