// Programs and tasks for the tests' workers.
import { fitProgram } from "#dist/src/api/fit-program.js";

export async function manyFits(communicator, { kernels, jobs }) {
  const machine = {
    runtime: "threads",
    workers: communicator.size,
    kernels,
    memory: { bytes: Infinity, perRank: false },
  };
  const fits = [];
  for (const job of jobs)
    fits.push((await fitProgram(communicator, { machine, job: job ?? undefined }, () => undefined)) ?? null);
  return fits;
}

export function collectives(communicator, input) {
  const { rank, size } = communicator;
  const next = (rank + 1) % size;
  communicator.send(next, { from: rank, numbers: Float64Array.of(rank, 0.5) }, { tag: 7 });
  communicator.send(next, "second", { tag: 3 });
  communicator.send(next, "third", { tag: 3 });
  const before = (rank + size - 1) % size;
  return {
    ordered: [communicator.receive(before, 3), communicator.receive(before, 3)],
    passed: communicator.receive(before, 7),
    told: communicator.broadcast(rank === 0 ? input : undefined),
    gathered: communicator.gather(rank * rank),
    sum: communicator.reduce(Float64Array.of(rank, 1)),
  };
}

export function buffers(communicator, shared) {
  if (communicator.rank === 1) {
    communicator.receive(0).shared[0] = 42;
    return [0, 1, 2].map(() => Array.from(communicator.receive(0).subarray(-2)));
  }
  const [copied, small, moved] = [Float64Array.of(1, 2, 3), Float64Array.of(4, 5), new Float64Array(2 ** 23).fill(6)];
  communicator.send(1, { shared });
  communicator.send(1, copied.subarray(1));
  communicator.send(1, small, { move: true });
  communicator.send(1, moved, { move: true });
  return [copied.length, small.length, moved.length];
}

export function hugeMessage(communicator) {
  if (communicator.rank === 0) {
    const array = new Float64Array(2 ** 28 + 2 ** 17);
    for (let i = 0; i < array.length; i++) array[i] = i;
    return communicator.send(1, array, { move: true });
  }
  const array = communicator.receive(0);
  let wrong = 0;
  for (let i = 0; i < array.length; i++) wrong += Number(array[i] !== i);
  return { bytes: array.byteLength, wrong };
}

/** The last rank misbehaves while the others wait for it. */
export function misbehave(communicator, how, report) {
  if (communicator.rank < communicator.size - 1) return communicator.receive(communicator.size - 1);
  if (how === "throw") throw new RangeError("the pivot is gone");
  if (how === "exit") process.exit(9);
  if (how === "late") return new Promise(() => setTimeout(() => assertNever("thrown later"), 1));
  if (how === "spin") for (report("spinning"); ;);
  return "left early";
}

function assertNever(message) {
  throw new Error(message);
}

export async function task({ value, wait = 0, how }) {
  await new Promise((resolve) => setTimeout(resolve, wait));
  if (how === "throw") throw new TypeError(`cannot take ${value}`);
  if (how === "exit") process.exit(5);
  while (how === "spin");
  return Float64Array.of(value * value);
}

/** The rows that this rank reads of a file: the number of each, and its x, v and category c. */
export async function partOfTable(communicator, path) {
  const { readInParts } = await import("#dist/src/io/tables/read-in-parts.js");
  const { tableOf } = await import("#dist/src/io/tables/table-builder.js");
  const choose = () => ({ coordinates: ["x"], value: "v", covariates: [{ name: "c", form: "covariate" }] });
  const read = await readInParts(
    communicator,
    communicator.rank === 0 ? { file: { name: path, path }, reading: { choose, sought: { names: [] } } } : undefined,
  );
  const rowsOf = ({ rowNumber, coordinates: [x], value, covariates: [c] }) =>
    Array.from(rowNumber, (number, i) => [number, x.values[i], value.values[i], c.levels[c.values[i]] ?? ""]);
  return read ? read.blocks.flatMap((block) => rowsOf(tableOf(read.head, block))) : null;
}

export const firstOf = (array) => array[0];

/** Loads koffi, and then waits to be ended. */
export async function loadsKoffi(_, __, report) {
  const { loadKoffi } = await import("#dist/runtime/native.js");
  report("loading");
  loadKoffi();
  await new Promise(() => {});
}
