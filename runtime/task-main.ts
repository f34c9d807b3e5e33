// What the threads of a TaskPool run for each task.
import { Piscina } from "piscina";
import { decode, parcel, type Encoded } from "./codec.js";
import { loadEntry, type ResolvedEntry } from "./entry.js";
import { describeFailure, type Failure } from "./failure.js";

export type TaskOutcome = { result: unknown; failure?: undefined } | { failure: Failure };

export default async function runTask(encoded: Encoded): Promise<unknown> {
  let reply: [Encoded, ArrayBuffer[]];
  try {
    const { entry, input } = decode(encoded) as { entry: ResolvedEntry; input: unknown };
    const task = await loadEntry<(input: unknown) => unknown>(entry);
    reply = parcel({ result: await task(input) });
  } catch (thrown) {
    reply = parcel({ failure: describeFailure(thrown) });
  }
  const moved = { [Piscina.valueSymbol]: reply[0], [Piscina.transferableSymbol]: reply[1] };
  return Piscina.move(moved as unknown as ArrayBuffer);
}
