// Runs test files two at a time, each by plain Node, and prints one TAP stream. Its arguments are a suite's name and,
// for a part of it, some files. tap's own runner loads a TypeScript compiler into every file and its hooks into every
// process below it, which takes seconds a file and makes those processes unlike a user's.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { Readable } from "node:stream";
import tap from "tap";

/** The files named `first` are the longest. They start early, so that none is left to run alone at the end. */
const SUITES = {
  quick: { ending: ".test.js", seconds: 280, first: ["commands", "fit", "rbmc", "rbmc-fit", "reference"] },
  slow: {
    ending: ".slow.js",
    seconds: 1200,
    first: "rbmc real-data package mpi docs calibration reference shapes monte-carlo filtering".split(" "),
  },
};

const [suite, ...chosen] = process.argv.slice(2);
const { ending, seconds, first } = SUITES[suite];

function allFiles() {
  const files = readdirSync("test", { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => `test/${name.replaceAll("\\", "/")}`)
    .sort();
  const longest = first.flatMap((name) => files.filter((file) => file.endsWith(`/${name}${ending}`)));
  return [...new Set([...longest, ...files])];
}

const failed = [];
process.on("exit", () => failed.forEach((file) => console.log(`# failed: ${file}`)));

/** Starts the file when its output is first asked for. */
async function* outputOf(file) {
  const child = spawn(process.execPath, [file], {
    env: { ...process.env, TAP: "1", TAP_TIMEOUT: String(seconds) },
    stdio: ["ignore", "pipe", "inherit"],
    // A file reports its own timeout, unless it never returns to its event loop.
    timeout: 1000 * (seconds + 10),
    killSignal: "SIGKILL",
  });
  const exit = once(child, "exit");
  let printed = "";
  for await (const text of child.stdout.setEncoding("utf8")) {
    printed += text;
    yield text;
  }
  const [status, signal] = await exit;
  if (status === 0) return;
  failed.push(file);
  if (!/^not ok/m.test(printed)) throw new Error(`${file} ended with ${signal ?? `status ${status}`}`);
}

tap.jobs = 2;
tap.setTimeout(0);
for (const file of chosen.length > 0 ? chosen : allFiles())
  tap.stdin(file, { tapStream: Readable.from(outputOf(file)), buffered: true, timeout: 0 });
