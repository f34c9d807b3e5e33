import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { needing, run } from "./harness.js";

export const isInstalled = (command) =>
  process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, command)));
export const AS_ROOT = process.getuid?.() === 0 ? ["--allow-run-as-root"] : [];

/** Both are held to this machine's shared memory and loopback. */
const LAUNCHERS = {
  "Open MPI": [
    "mpiexec.openmpi",
    ...AS_ROOT,
    ..."--oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo".split(" "),
  ],
  MPICH: ["mpiexec.mpich", ..."-launcher fork -localhost 127.0.0.1 -hosts 127.0.0.1 -genv UCX_TLS self,sm".split(" ")],
};

export const IMPLEMENTATIONS = Object.entries(LAUNCHERS).map(([name, [command, ...flags]]) => ({
  name,
  options: needing(isInstalled(command), `${name} is not installed`),
  commandLine: (ranks, args) => [command, [...flags, "-n", String(ranks), process.execPath, ...args]],
  launch(ranks, args, cwd) {
    return run(...this.commandLine(ranks, args), cwd);
  },
}));

export const count = (text, pattern) => text.split(pattern).length - 1;
