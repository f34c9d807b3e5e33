// What the one thread of `runOnMpi` runs on each rank.
import { communicatorOn } from "./communicator.js";
import { loadEntry, type ResolvedEntry } from "./entry.js";
import { loadMpi } from "./mpi-library.js";
import { mpiTransport } from "./mpi-transport.js";
import type { Program } from "./threads.js";

const onRank: Program<{ entry: ResolvedEntry; input: unknown }, unknown, unknown> = async (
  _,
  { entry, input },
  report,
) => {
  const program = await loadEntry<Program<unknown, unknown, unknown>>(entry);
  const transport = mpiTransport(loadMpi());
  const result = await program(communicatorOn(transport), input, report);
  transport.finish();
  return result;
};

export default onRank;
