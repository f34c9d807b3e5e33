import { spawn, spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { SparseMatrix } from "../src/sparse/sparse-matrix.js";

export interface Answer {
  readonly seconds: number;
  /** What the command found, by which it can be checked. */
  readonly figure: number;
}

/** A solver that holds one matrix, and times the commands that it is given. */
export interface Contender<Command extends string = string> {
  ask(command: Command): Promise<Answer>;
  close(): unknown;
}

const PEERS = {
  cholmod: { library: "-lcholmod", debian: "libsuitesparse-dev" },
  umfpack: { library: "-lumfpack", debian: "libsuitesparse-dev" },
  mumps: { library: "-ldmumps_seq", debian: "libmumps-seq-dev" },
};

/** A benchmark needs something that is not installed. */
export class Missing extends Error {}

/** Builds a peer's driver in `folder`, and starts it on the same OpenBLAS as ours. OpenMP only slows it down. */
export function startPeer(name: keyof typeof PEERS, folder: string, q: SparseMatrix, blasThreads = 1): Contender {
  const source = fileURLToPath(new URL(`../../bench/${name}-driver.c`, import.meta.url));
  const driver = join(folder, `${name}-${blasThreads}`);
  const flags = ["-O2", source, "-o", driver, "-Wl,--no-as-needed", "-l:libopenblas.so.0", PEERS[name].library];
  if (spawnSync("cc", flags).status !== 0)
    throw new Missing(`apt install gcc libopenblas0-pthread ${PEERS[name].debian}`);

  const file = `${driver}.matrix`;
  const arrays = [Int32Array.of(q.size), q.columnStart, q.row, q.value];
  writeFileSync(file, Buffer.concat(arrays.map((a) => Buffer.from(a.buffer, a.byteOffset, a.byteLength))));
  const env = { ...process.env, OMP_THREAD_LIMIT: "1", OPENBLAS_NUM_THREADS: String(blasThreads) };
  const child = spawn(driver, [file], { env, stdio: ["pipe", "pipe", "inherit"] });
  const replies = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async ask(command) {
      child.stdin.write(`${command}\n`);
      const reply = await replies.next();
      if (reply.done) throw new Error(`The ${name} driver ended early.`);
      return JSON.parse(reply.value) as Answer;
    },
    close: () => child.stdin.end(),
  };
}

/** For `race`. */
export const timing =
  <Command extends string>(contender: Contender<Command>, command: Command) =>
  async (): Promise<number> =>
    (await contender.ask(command)).seconds;
