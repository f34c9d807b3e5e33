import assert from "node:assert/strict";
import { runOnThreads } from "whittle-gmrf/runtime";
import { pathTo, test } from "../support/harness.js";

test("threads that are ended while they load koffi do not abort the process", async () => {
  const program = { module: pathTo("test/support/programs.js"), name: "loadsKoffi" };
  for (let delay = 1; delay <= 12; delay++) {
    const stop = new AbortController();
    const onEvent = () => setTimeout(() => stop.abort(), delay);
    await assert.rejects(runOnThreads(program, { workers: 1, signal: stop.signal, onEvent }), { name: "AbortError" });
  }
});
