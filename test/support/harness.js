import fc from "fast-check";
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import tap from "tap";
import { findBlas } from "#dist/src/dense/find-blas.js";
import { randomSource } from "./dense.js";

export const pathTo = (relative) => fileURLToPath(new URL(`../../${relative}`, import.meta.url));
export const CLI = pathTo("dist/src/cli/main.js");

/** A test that passes unless its body throws. Its body may return figures to print. */
export function test(name, ...rest) {
  const [options, body] = rest.length === 2 ? rest : [{}, rest[0]];
  // tap writes into the options, and tests share theirs.
  tap.test(name, { ...options }, async (t) => {
    const figures = await body();
    if (typeof figures === "string") t.comment(`figure: ${figures}`);
    t.pass(name);
  });
}

/** Options that skip a test for want of a system part, except where CI requires them all. */
export const needing = (present, reason) => (present || process.env.WHITTLE_REQUIRE_SYSTEM ? {} : { skip: reason });

const blas = findBlas();
export const needingBlas = needing(blas.kernels, `no BLAS: ${blas.reason}`);

export function testOnBothKernels(name, body) {
  test(`${name} (wasm)`, () => body("wasm"));
  test(`${name} (blas)`, needingBlas, () => body("blas"));
}

export const needingData = process.env.WHITTLE_DATA
  ? {}
  : { skip: "WHITTLE_DATA does not name the folder of public data" };
export const dataFile = (name) => join(process.env.WHITTLE_DATA, name);

/** Checks a property on seeded cases. It gets the drawn sizes, and a source of random numbers for the rest. */
export function forAll(sizes, runs, property) {
  const drawn = Object.fromEntries(Object.entries(sizes).map(([name, [min, max]]) => [name, fc.integer({ min, max })]));
  const check = (values, seed) => void property(values, randomSource(seed));
  fc.assert(fc.property(fc.record(drawn), fc.nat(1e6), check), { seed: 20_240, numRuns: runs });
}

const scratchRoot = mkdtempSync(join(tmpdir(), "whittle-test-"));
process.on("exit", () => rmSync(scratchRoot, { recursive: true, force: true }));

/** A new folder with these files. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(scratchRoot, "case-"));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

export const scratchFile = (name, content) => join(scratch({ [name]: content }), name);

/** The rows of a simple CSV file as objects of text. */
export function readRows(path) {
  const [header, ...rows] = readFileSync(path, "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  return rows.map((cells) => Object.fromEntries(header.map((name, k) => [name, cells[k]])));
}

export const numbersOf = (rows, name) => rows.map((row) => Number(row[name]));

// The test runner would load its own hooks into every thread and process that a test starts, which is slow.
process.env.NODE_OPTIONS = "";
export const userEnvironment = (extra = {}) => ({ ...process.env, ...extra });

export function run(command, args, cwd, env) {
  return new Promise((resolve) => {
    execFile(command, args, { cwd, env: userEnvironment(env), timeout: 900_000 }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

export const runNode = (args, cwd, env) => run(process.execPath, args, cwd, env);
export const whittle = (command, cwd, env) => runNode([CLI, ...command.split(" ")], cwd, env);

/** The last line of an example, which must end well and give no warning. */
export async function example(name) {
  const { status, stdout, stderr } = await runNode(["scripts/example.js", name], pathTo("."));
  assert.deepEqual([status, stderr], [0, ""]);
  return JSON.parse(stdout.trim().split("\n").at(-1));
}

/** For `assert.throws` and `assert.rejects`. */
export const inputError = (message) => ({ name: "InputError", message });

/** The same for a program that must be on the path. */
export const needingProgram = (name) =>
  needing(
    process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, name))),
    `${name} is not installed`,
  );

/** Does each piece of work once, for tests that share it. Arguments that have the same JSON name the same piece. */
export function shared(work) {
  const done = new Map();
  return (...args) => {
    const key = JSON.stringify(args);
    if (!done.has(key)) done.set(key, work(...args));
    return done.get(key);
  };
}
