import assert from "node:assert/strict";
import { runOnThreads, threadPool } from "whittle-gmrf/runtime";
import { decode, encode } from "#dist/runtime/codec.js";
import { pathTo, test } from "../support/harness.js";

const entry = (name) => ({ module: pathTo("test/support/programs.js"), name });
const workerError = (message) => ({ name: "WorkerError", message });

test("messages keep their structure and their typed arrays", () => {
  const numbers = Float64Array.of(NaN, -0, 1e-320);
  const value = { a: [1, "two", null, true, Infinity], nested: { numbers, again: numbers, whole: Int32Array.of(-1) } };
  const encoded = encode(value);
  assert.deepEqual(decode(encoded), value);
  assert.equal(encoded.arrays[0], numbers);
  assert.throws(() => encode({ map: new Map() }), /plain data.*Map/);
});

test("ranks exchange tagged messages, broadcast, gather and reduce", async () => {
  for (const workers of [1, 2, 3]) {
    const results = await runOnThreads(entry("collectives"), { workers, input: (rank) => `from ${rank}` });
    results.forEach((result, rank) => {
      const from = (rank + workers - 1) % workers;
      assert.deepEqual(result, {
        ordered: ["second", "third"],
        passed: { from, numbers: Float64Array.of(from, 0.5) },
        told: "from 0",
        gathered: rank === 0 ? [0, 1, 4].slice(0, workers) : [],
        sum: Float64Array.of((workers * (workers - 1)) / 2, workers),
      });
    });
  }
});

test("shared arrays stay shared, large moved ones leave, and others are copied", async () => {
  const shared = new Float64Array(new SharedArrayBuffer(8));
  const [lengths, received] = await runOnThreads(entry("buffers"), { workers: 2, input: () => shared });
  assert.deepEqual(
    [lengths, received, shared[0]],
    [
      [3, 2, 0],
      [
        [2, 3],
        [4, 5],
        [6, 6],
      ],
      42,
    ],
  );
});

test("a rank that throws, dies or leaves early ends the run with its cause", async () => {
  const run = (how) => runOnThreads(entry("misbehave"), { workers: 3, input: () => how });
  await assert.rejects(run("throw"), (error) => {
    assert.deepEqual([error.message, error.cause.name], ["Worker 2 failed: the pivot is gone", "RangeError"]);
    return /programs\.js/.test(error.cause.stack);
  });
  await assert.rejects(run("exit"), workerError(/Worker 2 .* exit code 9/));
  await assert.rejects(run("late"), workerError(/Worker 2 failed: thrown later/));
  await assert.rejects(run("return"), workerError(/from worker 2, which has finished/));
  await assert.rejects(runOnThreads(entry("absent"), { workers: 2 }), workerError(/no function named absent/));
  const input = () => Promise.reject(new Error("no input"));
  await assert.rejects(runOnThreads(entry("collectives"), { workers: 2, input }), /no input/);
});

test("a signal stops ranks that are busy or waiting", async () => {
  const stop = new AbortController();
  const options = { workers: 2, input: () => "spin", signal: stop.signal, onEvent: () => stop.abort() };
  await assert.rejects(runOnThreads(entry("misbehave"), options), { name: "AbortError" });
});

async function withPool(body) {
  const pool = threadPool(2);
  const mapped = async (inputs, signal) => {
    const results = [];
    for await (const [square] of pool.map(entry("task"), inputs, signal)) results.push(square);
    return results;
  };
  await body(pool, mapped).finally(() => pool.close());
}

test("a task that waits for a worker keeps the input that it was given", () =>
  withPool(async (pool) => {
    const array = new Float64Array(1);
    const results = [1, 2, 3, 4, 5, 6].map((value) => pool.run(entry("firstOf"), array.fill(value)));
    assert.deepEqual(await Promise.all(results), [1, 2, 3, 4, 5, 6]);
  }));

test("a pool returns results in the order of the inputs", () =>
  withPool(async (_, mapped) => {
    const inputs = [1, 2, 3, 4, 5, 6, 7].map((value) => ({ value, wait: value % 3 === 1 ? 40 : 0 }));
    assert.deepEqual(await mapped(inputs), [1, 4, 9, 16, 25, 36, 49]);
  }));

test("a task that throws or dies rejects with its cause, even behind one that never ends", () =>
  withPool(async (pool, mapped) => {
    await assert.rejects(pool.run(entry("task"), { how: "exit" }), workerError(/code: 5/));
    await assert.rejects(mapped([{ how: "spin" }, { value: 8, how: "throw" }]), workerError(/cannot take 8/));
    await assert.rejects(mapped([{ how: "spin" }], AbortSignal.timeout(100)), { name: "TimeoutError" });
    assert.deepEqual(await pool.run(entry("task"), { value: 3 }), Float64Array.of(9));
  }));
