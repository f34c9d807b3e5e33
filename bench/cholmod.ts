import { spawn, spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { SparseMatrix } from "../src/sparse/sparse-matrix.js";

export interface Timing {
  readonly seconds: number;
  readonly nonzeros: number;
  readonly operations: number;
}

export interface Cholmod {
  analyse(): Promise<Timing>;
  factor(): Promise<Timing>;
  close(): void;
}

/** Builds the driver in `folder`, and returns its path; undefined without a C compiler and CHOLMOD's headers. */
export function compileDriver(folder: string): string | undefined {
  const source = fileURLToPath(new URL("../../bench/cholmod-driver.c", import.meta.url));
  const driver = join(folder, "cholmod-driver");
  const flags = ["-O2", source, "-o", driver, "-lcholmod", "-Wl,--no-as-needed", "-l:libopenblas.so.0"];
  return spawnSync("cc", flags).status === 0 ? driver : undefined;
}

/** CHOLMOD on one core, at its best: its OpenMP loops only slow it down. */
export function startCholmod(driver: string, { size, columnStart, row, value }: SparseMatrix): Cholmod {
  const file = `${driver}.matrix`;
  const arrays = [Int32Array.of(size), columnStart, row, value];
  writeFileSync(
    file,
    Buffer.concat(arrays.map((array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength))),
  );
  const env = { ...process.env, OMP_THREAD_LIMIT: "1", OPENBLAS_NUM_THREADS: "1" };
  const child = spawn(driver, [file], { env, stdio: ["pipe", "pipe", "inherit"] });
  const replies = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  async function ask(command: string): Promise<Timing> {
    child.stdin.write(`${command}\n`);
    const reply = await replies.next();
    if (reply.done) throw new Error("The CHOLMOD driver ended early.");
    return JSON.parse(reply.value) as Timing;
  }
  return { analyse: () => ask("a"), factor: () => ask("f"), close: () => child.stdin.end() };
}
