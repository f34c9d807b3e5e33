#!/usr/bin/env node
import { CommanderError } from "commander";
import { hasJoinedMpi, launchedRank } from "../../runtime/mpi-world.js";
import { InputError } from "../errors.js";
import { printable } from "../words.js";
import { commandLine } from "./flags.js";

// Each worker calls the BLAS by itself, so the library need not start threads of its own when it loads.
process.env.OPENBLAS_NUM_THREADS ??= "1";

const interruption = new AbortController();
for (const [name, status] of [
  ["SIGINT", 130],
  ["SIGTERM", 143],
] as const) {
  process.once(name, () => interruption.abort(status));
}
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

// Every rank of an MPI job would find the same fault in the flags, and rank 0 reports it.
const follows = launchedRank() > 0 && process.argv.some((word) => /^(--runtime=)?mpi$/.test(word));

try {
  await commandLine(interruption.signal, follows).parseAsync();
} catch (error) {
  if (follows && !hasJoinedMpi() && (error instanceof CommanderError || error instanceof InputError)) {
    // A launcher ends all ranks when one fails, so this one gives rank 0 the time to speak.
    setTimeout(() => (process.exitCode = 2), 2000);
  } else if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (interruption.signal.aborted) {
    const resume = process.argv[2] === "fit" ? ", and the fit can go on with --resume" : "";
    if (!follows) console.error(`Interrupted. No earlier result was overwritten${resume}.`);
    process.exitCode = interruption.signal.reason as number;
  } else if (error instanceof InputError) {
    console.error(printable(error.message));
    process.exitCode = 2;
  } else {
    // The system's errors, such as a full disk, explain themselves. Any other is a fault whose stack is wanted.
    console.error(error instanceof Error && "syscall" in error ? error.message : error);
    process.exitCode = 1;
  }
}
